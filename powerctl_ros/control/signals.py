"""What passes between the parts of the controller. Times are seconds in the samples' time base."""

import enum
import math
from dataclasses import dataclass

FREE_PERIODS = 3.5  # before an extremum, over which its growth rate and misfit are taken


class PlantState(enum.IntEnum):
    """Whether commands reach the coil. Only in ACTIVE is the loop closed."""

    ACTIVE = 0
    OFF = 1
    LIFTING = 2
    PARKING = 3


@dataclass(slots=True)
class Estimate:
    """y(t) = bias + amplitude * exp(growth_rate (t - time)) * sin(omega (t - time) + phase)."""

    time: float
    omega: float
    amplitude: float = 0.0
    bias: float = 0.0
    phase: float = 0.0
    growth_rate: float = 0.0
    noise: float = 0.0
    locked: bool = False

    def at(self, time: float) -> "Estimate":
        """The same oscillation, described from another `time`."""
        span, omega, growth = time - self.time, self.omega, self.growth_rate
        amplitude, phase = (
            self.amplitude * math.exp(growth * span),
            (self.phase + omega * span) % math.tau,
        )
        return Estimate(time, omega, amplitude, self.bias, phase, growth, self.noise, self.locked)


@dataclass(frozen=True, slots=True)
class Extremum:
    """A peak (`sign` +1) or trough (-1) of the oscillation. `sign` 0 is only a sign of life.

    `amplitude` and `peak_time` describe the `window` seconds before `time`. `base_voltage`
    is the position controller's mean output since the last message, or NaN if that is unknown.
    `misfit` is the rms motion beyond noise and one free mode. It is infinite while a second mode
    is suspected but not yet measured, and NaN if the estimator never can tell.
    """

    time: float
    sequence: int
    elapsed: float
    plant_active: bool
    sign: int
    peak_time: float
    window: float
    omega: float
    amplitude: float
    bias: float
    uncertainty: float
    base_voltage: float
    growth_rate: float = 0.0
    misfit: float = math.nan


@dataclass(frozen=True, slots=True)
class Compensation:
    """Add `voltage` from `apply_at` until the next one applies, or until `valid_until`.

    With a `tolerance`, only if the load is then that close to `expected_position`.
    """

    time: float
    sequence: int
    voltage: float
    apply_at: float
    valid_until: float
    expected_position: float = 0.0
    tolerance: float = 0.0


def split_time(time: float) -> tuple[int, int]:
    """Seconds as the (sec, nanosec) of a ROS stamp."""
    seconds = int(time // 1)
    carry, nanoseconds = divmod(round((time - seconds) * 1e9), 1_000_000_000)
    return seconds + carry, nanoseconds


def join_time(seconds: int, nanoseconds: int) -> float:
    """A ROS stamp as seconds."""
    return seconds + nanoseconds / 1e9


def as_stamped(time: float) -> float:
    """`time` as it reads after a trip through a message, so nodes and offline runs agree."""
    return join_time(*split_time(time))
