"""The examples of `powerctl demo` and `machine`. They need `pip install mujoco`."""

import math
import random
from typing import Any

import mujoco
import numpy as np

from .machines import G, clip
from .mujoco_machine import MujocoMachine, inertial, mjcf
from .trial import Move


class Crane(MujocoMachine):
    """A 20 kg payload on 2 m of rope. u is trolley speed; y is the payload's position."""

    dt, delay, substeps = 0.01, 0.01, 2
    limit, input_unit = 0.3, "m/s"
    noise, quantum, sensor_unit = 1e-3, 5e-4, "m"
    command, slew, command_max, move = "speed", 0.5, 1.0, Move(0.8, 4.0)
    rope, trolley_mass, speed_lag = 2.0, 500.0, 0.05

    def _load(self) -> str:
        return f"""<body><joint name="sway" axis="0 -1 0" damping="0.3"/>{inertial(20, -self.rope)}
                   <site name="payload" pos="0 0 {-self.rope}"/></body>"""

    def _actuators(self) -> str:
        return f'<velocity joint="trolley" kv="{self.trolley_mass / self.speed_lag}"/>'

    def _xml(self, timestep: float) -> str:
        body = f"""<body><joint name="trolley" type="slide" axis="1 0 0"/>
                   {inertial(self.trolley_mass)}{self._load()}</body>"""
        return mjcf(timestep, body, f"<actuator>{self._actuators()}</actuator>")

    def _servo(self, u: float) -> None:
        self.data.ctrl[0] = u

    @property
    def swing(self) -> Any:
        """Metres from under the trolley to the payload."""
        return self.rope * math.sin(self.data.qpos[1])

    def _sense(self) -> Any:
        return self.data.qpos[0] + self.swing

    def kick(self, size: float = 1.0) -> None:
        self._push("payload", 7.0 * size)


class CraneAngle(Crane):
    """The same crane. y is the rope's angle, from a 14-bit encoder."""

    noise, quantum, sensor_unit = 3e-4, math.tau / 2**14, "rad"

    def _sense(self) -> Any:
        return self.data.qpos[1]


class FlexibleJoint(MujocoMachine):
    """A link under gravity, behind an elastic gear. u offsets the motor's set-point.

    y is the link's angle above the horizontal, from a 17-bit encoder.
    """

    dt, delay, substeps = 0.002, 0.004, 2
    limit, input_unit = 0.01, "rad"
    noise, quantum, sensor_unit = 2e-5, math.tau / 2**17, "rad"
    command, slew, command_max, move = "position", 3.0, 1.0, Move(0.15, 0.375, None)
    stiffness, motor_inertia, kp, kd, pose, weight = 680.0, 1.0, 15000.0, 170.0, 0.5, 4 * G * 0.45

    def _xml(self, timestep: float) -> str:
        body = f"""<body><joint name="motor" axis="0 -1 0" damping="2"/>
          {inertial(1, inertia=self.motor_inertia)}</body>
          <body><joint name="link" axis="0 -1 0"/>{inertial(4, inertia=0.19, x=0.45)}</body>"""
        rest = f"""<tendon><fixed stiffness="{self.stiffness}" damping="0.25" springlength="0">
            <joint joint="motor" coef="1"/><joint joint="link" coef="-1"/></fixed></tendon>
          <actuator><position joint="motor" kp="{self.kp}" kv="{self.kd}"/></actuator>"""
        return mjcf(timestep, body, rest)

    def _rest(self) -> None:
        super()._rest()
        self.data.qpos[:] = self.pose + self._gravity(self.pose) / self.stiffness, self.pose

    def _gravity(self, angle: float) -> float:
        return self.weight * math.cos(angle)

    def _servo(self, u: float) -> None:
        sag = self._gravity(self.pose) * (1 / self.stiffness + 1 / self.kp)
        self.data.ctrl[0] = self.pose + sag + u

    @property
    def swing(self) -> Any:
        """Radians of twist in the gear."""
        return self.data.qpos[1] - self.data.qpos[0]

    def _sense(self) -> Any:
        return self.data.qpos[1]

    def kick(self, size: float = 1.0) -> None:
        self.data.qvel[1] += 0.35 * size


class Mast(MujocoMachine):
    """A 1.6 m mast of four links. u offsets the carriage's set-point; y is the tip's position.

    The kick lands at half height, so that the second and third modes show.
    """

    dt, delay, substeps = 0.002, 0.004, 4
    limit, input_unit = 0.005, "m"
    noise, quantum, sensor_unit = 3e-5, 1e-5, "m"
    command, slew, command_max, move = "position", 1.0, 0.5, Move(0.05, 1.0, None)
    carriage_mass, kp, kd, stiffness = 20.0, 80000.0, 1800.0, 180.0

    def _xml(self, timestep: float) -> str:
        chain = f"""<body pos="0 0 0.4">{inertial(0.3, inertia=1e-5)}<site name="tip"/></body>"""
        for link in (3, 2, 1, 0):
            chain = f"""<body pos="0 0 {0.4 * bool(link)}"><site name="joint{link}"/>
              <joint axis="0 1 0" stiffness="{self.stiffness * (1 if link else 2)}"
                     damping="0.08"/>
              {inertial(0.5, 0.2, 0.0067)}{chain}</body>"""
        body = f"""<body><joint name="carriage" type="slide" axis="1 0 0"/>
                   {inertial(self.carriage_mass)}{chain}</body>"""
        rest = f"""<actuator><position joint="carriage" kp="{self.kp}" kv="{self.kd}"/></actuator>
                   <sensor><accelerometer site="tip"/></sensor>"""
        return mjcf(timestep, body, rest)

    def _servo(self, u: float) -> None:
        self.data.ctrl[0] = u

    @property
    def swing(self) -> Any:
        """Metres from above the carriage to the tip."""
        return 0.4 * float(np.sin(self.data.qpos[1:].cumsum()).sum())

    def _sense(self) -> Any:
        return self.data.qpos[0] + self.swing

    def kick(self, size: float = 1.0) -> None:
        self._push("joint2", 0.25 * size)


class MastAccelerometer(Mast):
    """The same mast. y is a tip accelerometer, with an offset and a 50 Hz filter."""

    noise, quantum, sensor_unit = 0.01, 0.0024, "m/s^2"
    filter_lag = 1 / (math.tau * 50)

    def _rest(self) -> None:
        super()._rest()
        self._filtered = 0.0

    def _sense(self) -> Any:
        mujoco.mj_forward(self.model, self.data)
        share = -math.expm1(-self.dt / self.filter_lag)
        self._filtered += share * (self.data.sensordata[0] - self._filtered)
        return self._filtered + 0.05


class DoublePendulum(Crane):
    """A 10 kg hook on 1.5 m of rope, and 10 kg 1 m below it. y is the payload's position.

    The kick lands on the hook, which stirs both modes.
    """

    rope, sling = 1.5, 1.0

    def _load(self) -> str:
        return f"""<body><joint name="sway" axis="0 -1 0" damping="0.2"/>{inertial(10, -self.rope)}
          <body pos="0 0 {-self.rope}"><joint axis="0 -1 0" damping="0.03"/>
          {inertial(10, -self.sling)}<site name="hook"/></body></body>"""

    @property
    def swing(self) -> Any:
        """Metres from under the trolley to the payload."""
        _, upper, lower = self.data.qpos
        return self.rope * math.sin(upper) + self.sling * math.sin(upper + lower)

    def kick(self, size: float = 1.0) -> None:
        self._push("hook", 6.0 * size)


class TwoMassDrive(MujocoMachine):
    """Motor, shaft and load at 100 rad/s, under a PI on the motor's speed. u is torque.

    y is the load's speed, from differences of a 20-bit encoder. The move is a burst of torque.
    """

    dt, delay = 0.001, 0.002
    limit, input_unit = 5.0, "N m"
    noise, quantum, sensor_unit = 0.005, math.tau / 2**20 / 0.001, "rad/s"
    command, command_max, move = "effort", 20.0, Move(6.0, 0.15)
    motor, load, stiffness, drag, speed, kp, ki = 0.08, 0.02, 63.0, 0.005, 100.0, 0.4, 0.5

    def _xml(self, timestep: float) -> str:
        body = f"""<body><joint name="motor"/>{inertial(1, inertia=self.motor)}</body>
          <body><joint name="load" damping="{self.drag}"/>{inertial(1, inertia=self.load)}</body>"""
        rest = f"""<tendon><fixed stiffness="{self.stiffness}" damping="0.002" springlength="0">
            <joint joint="motor" coef="1"/><joint joint="load" coef="-1"/></fixed></tendon>
          <actuator><motor joint="motor"/></actuator>"""
        return mjcf(timestep, body, rest)

    def _rest(self) -> None:
        super()._rest()
        self._integral = self.drag * self.speed
        self.data.qvel[:] = self.speed
        self.data.qpos[0] = self._integral / self.stiffness
        self._angle = 0.0

    def _servo(self, u: float) -> None:
        error = self.speed - self.data.qvel[0]
        self._integral += self.ki * error * self.dt
        self.data.ctrl[0] = self.kp * error + self._integral + u

    @property
    def swing(self) -> Any:
        """Radians of twist in the shaft."""
        return self.data.qpos[1] - self.data.qpos[0]

    def _sense(self) -> Any:
        before, self._angle = self._angle, self.data.qpos[1]
        return (self._angle - before) / self.dt

    def kick(self, size: float = 1.0) -> None:
        self.data.qvel[1] -= 3.0 * size


class HoistingCrane(Crane):
    """As Crane, but a kick also starts the hoist, from 2 m to 0.7 m at 0.1 m/s."""

    shortest, hoist_speed = 0.7, 0.1

    def _load(self) -> str:
        return f"""<body><joint name="sway" axis="0 -1 0" damping="0.05"/>{inertial(0.01)}
          <body pos="0 0 {-self.rope}"><joint name="hoist" type="slide" axis="0 0 1"/>{inertial(20)}
          <site name="payload"/></body></body>"""

    def _actuators(self) -> str:
        return super()._actuators() + '<position joint="hoist" kp="20000" kv="1200"/>'

    def _rest(self) -> None:
        super()._rest()
        self._hoist_at = math.inf

    def kick(self, size: float = 1.0) -> None:
        self._hoist_at = min(self._hoist_at, self.time)
        super().kick(size)

    def _servo(self, u: float) -> None:
        super()._servo(u)
        lifted = min(
            max(self.time - self._hoist_at, 0) * self.hoist_speed, self.rope - self.shortest
        )
        self.data.ctrl[1] = lifted + 20 * G / 20000

    @property
    def length(self) -> Any:
        """Metres of rope now."""
        return self.rope - self.data.qpos[2]

    @property
    def period(self) -> float:
        """Seconds, at the present length."""
        return super().period * math.sqrt(self.length / self.rope)

    @property
    def swing(self) -> Any:
        """Metres from under the trolley to the payload."""
        return self.length * math.sin(self.data.qpos[1])


class SlowHoistingCrane(HoistingCrane):
    """The same hoist at 0.03 m/s, which lasts about 19 periods."""

    hoist_speed = 0.03


class TowerCrane(MujocoMachine):
    """A load on 15 m of rope, 30 m out on a jib. u is the slewing speed, and y the rope's angle.

    That angle is along the load's circle, in the jib's frame. The trolley is a second axis: its
    speed is `across`, and the angle along the jib is `reading_across`. The move is a quarter turn.
    """

    dt, delay, substeps = 0.05, 0.1, 5
    limit, input_unit = 0.024, "rad/s"
    noise, quantum, sensor_unit = 1e-3, math.tau / 2**14, "rad"
    command, slew, command_max, move = "speed", 0.02, 0.08, Move(0.08, math.pi / 2 / 0.08)
    across_limit, across_slew, across_max = 0.3, 0.4, 1.0
    rope, radius, speed_lag = 15.0, 30.0, 0.3

    def _xml(self, timestep: float) -> str:
        body = f"""<body><joint name="slew" axis="0 0 1"/>{inertial(1, inertia=1e7)}
          <body pos="{self.radius} 0 0"><joint name="trolley" type="slide" axis="1 0 0"/>
          {inertial(2000)}<body><joint axis="1 0 0" damping="{self.rope**1.5 * 2}"/>
          <joint axis="0 -1 0" damping="{self.rope**1.5 * 2}"/>{inertial(100, -self.rope)}
          </body></body></body>"""
        rest = f"""<actuator><velocity joint="slew" kv="{1.2e7 / self.speed_lag}"/>
                   <velocity joint="trolley" kv="{2000 / self.speed_lag}"/></actuator>"""
        return mjcf(timestep, body, rest)

    def _rest(self) -> None:
        super()._rest()
        self.across = 0.0

    def _servo(self, u: float) -> None:
        wanted = clip(self.across, self.across_max) - self.data.ctrl[1]
        self.data.ctrl[:] = u, self.data.ctrl[1] + clip(wanted, self.across_slew * self.dt)
        # The trolley's drive holds it against the centrifugal force.
        self.data.qfrc_applied[1] = -2100 * self.radius * self.data.qvel[0] ** 2

    @property
    def reading_across(self) -> float:
        """Positive with the load outward."""
        return float(self.data.qpos[3] + self.noise * self._rng.standard_normal())

    @property
    def swing(self) -> Any:
        """Metres from under the trolley to the load, in whichever of the two ways is further."""
        return self.rope * math.sin(max(self.data.qpos[2:], key=abs))

    def _sense(self) -> Any:
        return self.data.qpos[2]

    def kick(self, size: float = 1.0) -> None:
        self.data.qvel[2] += 0.03 * size * math.sqrt(G / self.rope)


EXAMPLES: dict[str, type[MujocoMachine]] = {
    "crane": Crane,
    "crane_angle": CraneAngle,
    "joint": FlexibleJoint,
    "mast": Mast,
    "mast_accel": MastAccelerometer,
    "double": DoublePendulum,
    "drive": TwoMassDrive,
    "hoist": HoistingCrane,
    "hoist_slow": SlowHoistingCrane,
    "tower": TowerCrane,
}


def draw_machine(name: str, seed: int) -> MujocoMachine:
    """A machine of that kind with other lengths, stiffnesses, delay and noise."""
    kind, draw = EXAMPLES[name], random.Random(f"{name} {seed}").uniform
    sizes = (size for size in ("rope", "sling", "stiffness", "noise") if hasattr(kind, size))
    changes = {size: getattr(kind, size) * 2 ** draw(-1, 1) for size in sizes}
    return kind(delay=kind.delay * draw(0, 3), **changes)
