"""A MuJoCo machine with a ringing load, under its own ordinary servo."""

import abc
import collections
import math
from typing import Any

import mujoco
import numpy as np

from .trial import Move


def mjcf(timestep: float, body: str, rest: str = "") -> str:
    return f"""<mujoco>
      <compiler angle="radian"/>
      <option timestep="{timestep}" integrator="RK4"><flag contact="disable"/></option>
      <worldbody>{body}</worldbody>{rest}
    </mujoco>"""


def inertial(mass: float, z: float = 0.0, inertia: float = 1e-3, x: float = 0.0) -> str:
    return f'<inertial pos="{x} 0 {z}" mass="{mass}" diaginertia="{inertia} {inertia} {inertia}"/>'


class MujocoMachine(abc.ABC):
    """`step(u)` commands the servo, through the drive's limits. `changes` replace attributes."""

    dt: float  # s between samples
    delay: float  # s of dead time on u; the hold adds dt / 2
    limit: float  # largest push
    command: str  # what u is: speed, position or effort
    slew, command_max = 0.0, 0.0  # the drive's limits on u; 0 is none
    noise: float  # rms, in the sensor's unit
    quantum: float  # the sensor's resolution
    input_unit: str
    sensor_unit: str
    move: Move  # the standard one
    substeps = 1
    _followed: float  # what the drive has made of u

    def __init__(self, **changes: float) -> None:
        vars(self).update(changes)
        self.model = mujoco.MjModel.from_xml_string(self._xml(self.dt / self.substeps))
        self.data = mujoco.MjData(self.model)
        self.poles = self._poles()
        self.reset()

    def reset(self, seed: int = 0) -> float:
        """Bring the machine to rest, and return the first sample."""
        self._rest()
        self._rng = np.random.default_rng(seed)
        self._queue = collections.deque([0.0] * round(self.delay / self.dt))
        self._history: collections.deque[float] = collections.deque(
            maxlen=math.ceil(1.1 * self.period / self.dt)
        )
        self.time = 0.0
        self.step(0.0)
        self.time = 0.0
        return self.reading

    def step(self, u: float) -> float:
        """Hold `u` for one sample, and return the next reading."""
        most, reach = self.command_max or math.inf, self.slew * self.dt or math.inf
        self._followed = min(max(u, self._followed - reach, -most), self._followed + reach, most)
        self._queue.append(self._followed)
        self._advance(self._queue.popleft())
        self.time += self.dt
        self._history.append(self.swing)
        reading = self._sense() + self.noise * self._rng.standard_normal()
        self.reading = float(round(reading / self.quantum) * self.quantum)
        return self.reading

    @property
    def position(self) -> float:
        """Of the driven joint."""
        return float(self.data.qpos[0])

    @property
    def period(self) -> float:
        """Seconds, of the slowest lightly damped mode, with the servo closed."""
        return 1 / (abs(self.poles[0]) / math.tau)

    @property
    def amplitude(self) -> float:
        """Half the peak-to-peak of the true `swing` over the last period."""
        recent = list(self._history)[-math.ceil(self.period / self.dt) :]
        return (max(recent) - min(recent)) / 2

    @property
    @abc.abstractmethod
    def swing(self) -> Any:
        """How far the load is from where it would rest."""

    @abc.abstractmethod
    def _xml(self, timestep: float) -> str: ...

    @abc.abstractmethod
    def _servo(self, u: float) -> None: ...

    @abc.abstractmethod
    def _sense(self) -> Any: ...

    @abc.abstractmethod
    def kick(self, size: float = 1.0) -> None: ...

    def _rest(self) -> None:
        mujoco.mj_resetData(self.model, self.data)
        self.time = self._followed = self._integral = 0.0

    def _advance(self, u: float) -> None:
        self._servo(u)
        mujoco.mj_step(self.model, self.data, self.substeps)

    def _push(self, site: str, impulse: float) -> None:
        """A horizontal impulse, in N s, at `site`."""
        model, data = self.model, self.data
        mujoco.mj_forward(model, data)
        jacobian, change = np.zeros((3, model.nv)), np.zeros((1, model.nv))
        mujoco.mj_jacSite(model, data, jacobian, None, model.site(site).id)
        mujoco.mj_solveM(model, data, change, jacobian[:1] * impulse)
        data.qvel += change[0]

    def _poles(self) -> list[complex]:
        """Of one sample's map, linearised at rest."""
        n, data = self.model.nv, self.data
        self._rest()
        rest = np.r_[data.qpos, data.qvel, self._integral]

        def advanced(x: Any) -> Any:
            self._rest()
            data.qpos[:], data.qvel[:], self._integral = x[:n], x[n:-1], x[-1]
            self._advance(0.0)
            return np.r_[data.qpos, data.qvel, self._integral]

        steps = 1e-6 * np.eye(len(rest))
        jacobian = np.array([advanced(rest + e) - advanced(rest - e) for e in steps]).T / 2e-6
        poles = [np.log(z) / self.dt for z in np.linalg.eigvals(jacobian) if z.imag > 1e-9]
        return sorted((complex(p) for p in poles if -p.real < 0.15 * abs(p)), key=abs)
