"""The rig as a controller meets it: sampled, noisy, limited, delayed, and under a scenario."""

import cmath
import collections
import dataclasses
import math

import numpy as np

from powerctl_ros.config.schema import PlantSimConfig
from powerctl_ros.safety.guard import Guard

from .rig import Mechanics, Rig
from .scenarios import SCENARIOS, START_POSITION

_VOLTAGE_MAX = 10.0
_SECOND_MODE_DAMPING = 0.002


class Plant:
    """Call `measure`, then `advance`, once per sample.

    `reference` is what the scenario asks the operator to set, or None before it has asked.
    """

    def __init__(self, config: PlantSimConfig, mechanics: Mechanics | None = None) -> None:
        self.config = config
        self.scenario = scenario = SCENARIOS[config.scenario]
        self.period_ns = round(1e9 / config.sample_rate)
        self.dt = self.period_ns / 1e9
        self.count = 0
        self.reference: float | None = None
        mechanics = mechanics or Mechanics.from_config(config)
        if scenario.frictionless:
            mechanics = dataclasses.replace(mechanics, friction=0.0)
        self.rest_voltage = 0.0 if scenario.on_stop else mechanics.weight / mechanics.gain
        start = 0.0 if scenario.on_stop else START_POSITION * mechanics.stroke / Mechanics.stroke
        offset = config.release_offset * scenario.release_share
        self.rig = Rig(mechanics, self.dt, start, start + offset, self.rest_voltage)
        self.position = self.rig.load
        self._line = collections.deque([self.rest_voltage] * round(config.command_delay / self.dt))
        self._events = [(round(event.time / self.dt), event) for event in reversed(scenario.events)]
        self._random = np.random.default_rng(config.seed)
        self._noise: list[float] = []
        # The second mode hangs from the actuator too, and is too light to push back.
        self._mode = complex(offset)
        self._mode_turn = cmath.exp(
            (1j - _SECOND_MODE_DAMPING) * config.second_mode_omega * self.dt
        )

    @property
    def ringing(self) -> float:
        """The summed amplitudes of the modes in `position`, wherever the actuator stands."""
        rig, share = self.rig, self.config.second_mode_share
        first = math.hypot(rig.load - rig.actuator, rig.load_speed / rig.mechanics.stiffness**0.5)
        return (1 - share) * first + abs(share * self._mode)

    def measure(self) -> float:
        """The sensor's reading of `position`."""
        if not self._noise:
            self._noise = (self.config.noise * self._random.standard_normal(1000)).tolist()
        reading = self.position + self._noise.pop()
        step = self.config.position_step
        return round(reading / step) * step if step else reading

    def advance(self, voltage: float) -> None:
        """Hold `voltage` for one sample."""
        config, rig = self.config, self.rig
        if not 0.0 <= voltage <= _VOLTAGE_MAX:
            voltage = _VOLTAGE_MAX if voltage > 0.0 else 0.0
        if config.voltage_step:
            voltage = round(voltage / config.voltage_step) * config.voltage_step
        if self._line:
            self._line.append(voltage)
            voltage = self._line.popleft()
        before = rig.actuator
        rig.step(voltage)
        self.position = rig.load
        if config.second_mode_share:
            self._mode = self._mode * self._mode_turn - (rig.actuator - before)
            self.position += config.second_mode_share * (rig.actuator + self._mode.real - rig.load)
        self.count += 1
        while self._events and self._events[-1][0] <= self.count:
            event = self._events.pop()[1]
            if event.kind == "reference":
                self.reference = event.value
            elif event.kind == "kick":
                rig.load_speed += event.value
            else:
                rig.set_mechanics(rig.mechanics.with_load_mass(event.value))


class GuardedPlant:
    """The plant behind the same guard as the real one, holding the present sample.

    Give `guard` a command for that, and call `advance`; or else `step` does both.
    `touched_stop` counts only once the actuator has been clear of the stops.
    """

    def __init__(
        self, config: PlantSimConfig, start_ns: int = 0, mechanics: Mechanics | None = None
    ) -> None:
        self.plant = Plant(config, mechanics)
        self.guard = Guard(config.guard, self.plant.rest_voltage)
        self.guard.arm()
        self._start_ns, self.dt = start_ns, self.plant.dt
        self.touched_stop = self._lifted = self.saturated = False
        self._sample()

    @property
    def swing(self) -> float:
        """The true amplitude."""
        return self.plant.ringing

    @property
    def position(self) -> float:
        """The load's true one."""
        return self.plant.position

    def kick(self, size: float = 1.0) -> None:
        """The scenario has its own: it lets the load go, or lifts it."""

    def step(self, u: float) -> float:
        """Command `u` volts, from a controller that may be `saturated`. Returns the reading."""
        self.guard.command(u, self.time, saturated=self.saturated)
        self.advance()
        return self.reading

    def advance(self) -> None:
        """Apply the guard's voltage for one period, and take the next sample."""
        self.plant.advance(self.guard.step(self.time, self.reading))
        if (rig := self.plant.rig).on_stop:
            self.touched_stop |= self._lifted
        elif rig.actuator > 1e-3:
            self._lifted = True
        self._sample()

    def _sample(self) -> None:
        plant = self.plant
        self.stamp = divmod(self._start_ns + plant.count * plant.period_ns, 1_000_000_000)
        self.time = self.stamp[0] + self.stamp[1] / 1e9
        self.reading = plant.measure()
        self.guard.expect_answer(self.time)
