"""The mechanics: a voice coil with sticking friction, a spring, and a hanging load."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from powerctl_ros.config.schema import PlantSimConfig

GRAVITY = 9.806
_LONGEST_STEP = 0.0005  # s; sticking and the stops are resolved to this
_BREAKAWAY_SPEED = 3e-4  # m/s


@dataclass(frozen=True)
class Mechanics:
    """Coefficients per unit mass. The defaults are the paper's, from section 5.1.

    coil_lag w' = u - w
    z'' = -actuator_damping z' + coupling (y - z) + drag y' + gain w - weight - friction sign(z')
    y'' = load_damping (z' - y') + stiffness (z - y) - sag

    z is the actuator and y the load, upward in metres, with y = z at rest. `weight` holds both
    masses. `sag` is zero until the load's mass changes. At rest, friction is higher by the share
    `breakaway`, which fades with speed.
    """

    coil_lag: float = 0.0012
    gain: float = 3.2811 * 1.667
    actuator_damping: float = 333.35
    coupling: float = 333.33
    drag: float = 0.015
    weight: float = GRAVITY * (1 + 333.33 / 266.66)
    friction: float = 0.83
    stiffness: float = 266.66
    load_damping: float = 0.012
    breakaway: float = 0.0
    sag: float = 0.0
    stroke: float = 0.021
    hardening: float = 0.0
    force_ripple: float = 0.0
    ripple_pitch: float = 0.021

    @classmethod
    def from_config(cls, config: PlantSimConfig) -> "Mechanics":
        """The paper's rig with the scales and extras of `config`."""
        return cls(
            gain=cls.gain * config.gain_scale,
            coupling=cls.coupling * config.stiffness_scale,
            stiffness=cls.stiffness * config.stiffness_scale,
            friction=cls.friction * config.friction_scale,
            breakaway=config.breakaway,
            hardening=config.hardening,
            force_ripple=config.force_ripple,
            ripple_pitch=config.ripple_pitch,
        )

    def with_load_mass(self, factor: float) -> "Mechanics":
        """The same rig with its load `factor` times as heavy. The sensor keeps its zero."""
        return dataclasses.replace(
            self,
            stiffness=self.stiffness / factor,
            load_damping=self.load_damping / factor,
            sag=GRAVITY - (GRAVITY - self.sag) / factor,
        )

    def matrix(self) -> NDArray[np.float64]:
        """d/dt of (w, z, z', y, y'), from those and (u, push on the actuator, push on the load)."""
        spring, damper, coupling = self.stiffness, self.load_damping, self.coupling
        return np.array(
            [
                [-1 / self.coil_lag, 0, 0, 0, 0, 1 / self.coil_lag, 0, 0],
                [0, 0, 1, 0, 0, 0, 0, 0],
                [self.gain, -coupling, -self.actuator_damping, coupling, self.drag, 0, 1, 0],
                [0, 0, 0, 0, 1, 0, 0, 0],
                [0, spring, damper, -spring, -damper, 0, 0, 1],
            ]
        )


def _exponential(matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    """By scaling and squaring. SciPy's expm leaves BLAS threads spinning beside the loop."""
    squarings = max(math.ceil(math.log2(np.abs(matrix).sum(axis=1).max() + 1e-300)) + 1, 0)
    result = identity = np.eye(len(matrix))
    for order in range(16, 0, -1):
        result = identity + matrix @ result / (order * 2**squarings)
    return np.linalg.matrix_power(result, 2**squarings)


class Rig:
    """Steps `Mechanics` with the exact solution of its linear part, sliding or stuck."""

    def __init__(
        self, mechanics: Mechanics, dt: float, actuator: float, load: float, voltage: float
    ) -> None:
        self.coil, self.actuator, self.actuator_speed = voltage, actuator, 0.0
        self.load, self.load_speed = load, 0.0
        self.on_stop = False
        self._substeps = range(math.ceil(dt / _LONGEST_STEP - 1e-9))
        self._h = dt / len(self._substeps)
        self.set_mechanics(mechanics)

    def set_mechanics(self, mechanics: Mechanics) -> None:
        """Change the rig in mid-run."""
        self.mechanics = mechanics
        system = np.zeros((8, 8))
        system[:5] = mechanics.matrix()
        self._sliding = _exponential(system * self._h)[1:5].tolist()
        system[1:3] = 0.0
        self._stuck = _exponential(system * self._h)[3:5][:, [3, 4, 7]].ravel().tolist()
        self._coil_decay = math.exp(-self._h / mechanics.coil_lag)

    def step(self, u: float) -> None:
        """Advance one sample with `u` volts held."""
        m = self.mechanics
        w, z, dz, y, dy = self.coil, self.actuator, self.actuator_speed, self.load, self.load_speed
        for _ in self._substeps:
            push, load_push = -m.weight, -m.sag
            if m.hardening:
                # Taken at mid-step: a force that lags by half a step would pump energy in.
                extra = m.hardening * (y - z + (dy - dz) * self._h / 2) ** 3
                push += m.coupling * extra
                load_push -= m.stiffness * extra
            if m.force_ripple:
                push += m.gain * w * m.force_ripple * math.sin(math.tau * z / m.ripple_pitch)
            direction, friction = dz, m.friction
            if m.breakaway:
                friction *= 1 + m.breakaway * math.exp(-((dz / _BREAKAWAY_SPEED) ** 2))
            if dz == 0.0:
                force = m.gain * (w + u) / 2 + m.coupling * (y - z) + m.drag * dy + push
                blocked = z >= m.stroke if force > 0.0 else z <= 0.0
                direction = 0.0 if blocked or abs(force) < friction else force or 1.0
            if direction == 0.0:
                a, b, c, d, e, f = self._stuck
                stretch = y - z
                y, dy = (
                    z + a * stretch + b * dy + c * load_push,
                    d * stretch + e * dy + f * load_push,
                )
            else:
                push -= math.copysign(friction, direction)
                # No comprehension: it would turn every local here into a slower closure cell.
                state = []
                for a, b, c, d, e, f, g, h in self._sliding:
                    state.append(
                        a * w + b * z + c * dz + d * y + e * dy + f * u + g * push + h * load_push
                    )
                z, dz, y, dy = state
                if m.friction and dz * direction < 0.0:
                    dz = 0.0
                if not 0.0 < z < m.stroke:
                    z, dz = min(max(z, 0.0), m.stroke), 0.0
            w = u + (w - u) * self._coil_decay
        self.on_stop = not 0.0 < z < m.stroke
        self.coil, self.actuator, self.actuator_speed, self.load, self.load_speed = w, z, dz, y, dy
