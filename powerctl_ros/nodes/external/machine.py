"""An example machine, behind the standard messages of a robot."""

import math
from typing import Any

from geometry_msgs.msg import TwistStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import Trigger

from powerctl_ros.simulation.mujoco_machine import MujocoMachine

from ..damper.sensor_topic import SensorTopic
from ..runtime.base import OK, WARN, PowerctlNode, Status

_START = 1_000_000_000  # ns; a stamp of 0 would mean none


class MachineNode(PowerctlNode):
    """cmd_vel (for a speed) or commands -> imu (for an accelerometer) or joint_states.

    `deflection` is the true ringing, for people. The service `kick` strikes the load.
    With `follow`, the command is that /topic.field times `gear`. With `clock`, it sends /clock.
    """

    kind = "machine"

    def __init__(
        self,
        machine: MujocoMachine,
        speed: float = 1.0,
        follow: str = "",
        gear: float = 1.0,
        clock: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self.machine, self._command = machine, 0.0
        self._is_imu = machine.sensor_unit == "m/s^2"
        self._message = Imu() if self._is_imu else JointState(name=["load"], position=[0.0])
        self._send = self.sender(type(self._message), "imu" if self._is_imu else "joint_states")
        self._send_deflection = self.sender(Float64, "deflection")
        self._send_clock = self.sender(Clock, "/clock") if clock else None
        self._followed: SensorTopic | None = None
        if follow:
            self._followed = SensorTopic(self, follow, lambda _, x: self._obey([gear * x]))
        elif machine.command == "speed":
            self.listen(TwistStamped, "cmd_vel", lambda m: self._obey([m.twist.linear.x]))
        else:
            self.listen(Float64MultiArray, "commands", lambda m: self._obey(m.data))
        self.create_service(Trigger, "kick", self._on_kick)
        self.every(machine.dt / speed, self._step)

    def status(self) -> Status:
        if self._followed and (silence := self._followed.silence()):
            return WARN, silence, {}
        return OK, "simulating", {"amplitude": self.machine.amplitude}

    def _obey(self, values: Any) -> None:
        self._command = float(values[0]) if len(values) and math.isfinite(values[0]) else 0.0

    def _step(self) -> None:
        machine, message = self.machine, self._message
        reading = machine.step(self._command)
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(_START + round(machine.time * 1e9), 10**9)
        if self._is_imu:
            message.linear_acceleration.x = reading
        else:
            message.position[0] = reading
        if self._send_clock:
            self._send_clock(Clock(clock=stamp))
        self._send(message)
        self._send_deflection(Float64(data=float(machine.swing)))

    def _on_kick(self, _request: Any, response: Any) -> Any:
        self.machine.kick()
        response.success = True
        return response
