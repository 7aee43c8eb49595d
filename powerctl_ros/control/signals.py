"""What passes between the parts of the controller. Times are seconds in the samples' time base."""

import cmath
import enum
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from .model import Model

KEEP_ALIVE = 0.5  # s between signs of life while there is nothing to report


class PlantState(enum.IntEnum):
    """Whether commands reach the coil. Only in ACTIVE is the loop closed."""

    ACTIVE = 0
    OFF = 1
    LIFTING = 2
    PARKING = 3


class DamperState(enum.IntEnum):
    """What the damper is doing. `PowerController.state` alone decides which is told."""

    OFF = 0
    FINDING = 1
    DAMPING = 2
    RESTING = 3
    LISTENING = 4
    UNRESPONSIVE = 5
    REVERSED = 6
    BLIND = 7
    STOPPED = 8
    WATCHING = 9

    @property
    def acts(self) -> bool:
        """Whether the law may push."""
        return self in (DamperState.DAMPING, DamperState.UNRESPONSIVE)

    @property
    def is_trouble(self) -> bool:
        """Whether the user should be warned."""
        return DamperState.LISTENING <= self <= DamperState.STOPPED

    @property
    def meaning(self) -> str:
        """The state in words, with what to do about it."""
        return (
            "off: switched off, disabled, before start_time, no command comes, or the coil is down",
            "finding: waiting for enough ringing to know its frequency",
            "damping",
            "resting: nothing is ringing",
            "listening: the model does not fit, so it stands back to find the missing mode; "
            "if this keeps coming back, run 'powerctl identify'",
            "unresponsive: the pushes hardly move the load; check that they reach the actuator",
            "reversed: the pushes feed the ringing, so the sign of the sensor or the actuator is "
            "wrong; it has stopped until you correct that and call reset",
            "blind: the sensor, its stamps or the schedule have failed, so nothing is pushed",
            "stopped: pushing did harm or no good, or the swing passed its limit; "
            "find out why, and then call reset",
            "watching: something rings, and the damper holds back to see what it does",
        )[self]


@dataclass(slots=True)
class Drive:
    """What the plant was sent since the previous sample. None means unknown.

    `total` is the input, and `base` the nominal command, which is that input without its push.
    Where either is unknown, the mixer's own `push` stands in. `reference` is the set-point of our
    PI. `schedule` is the signal that the model follows, and NaN while that is lost. A `saturated`
    drive cannot follow its command. `others` is STOPPED or WATCHING while the supervisor of another
    axis stops or pauses all of them.
    """

    active: bool = True
    base: float | None = None
    total: float | None = None
    push: float = 0.0
    reference: float = math.nan
    schedule: float | None = None
    saturated: bool = False
    others: DamperState = DamperState.OFF

    @property
    def sent_push(self) -> float:
        """The push in `total`."""
        return self.push if self.base is None or self.total is None else self.total - self.base


@dataclass(frozen=True, slots=True)
class Supervision:
    """The supervisor's status: the largest push that is `allowed`, and the `cause` of a halt.

    Its `state` is RESTING while the machine is still, DAMPING while it rings, and OFF if the
    supervisor cannot tell. `binds_others` is set for a pause or a stop that began on this axis.
    """

    state: DamperState = DamperState.OFF
    allowed: float = math.inf
    cause: str = ""
    binds_others: bool = False

    @property
    def halts(self) -> bool:
        """Whether the law is to stand down."""
        return self.state is DamperState.BLIND or self.state is DamperState.STOPPED


UNSUPERVISED = Supervision()


def binding(others: Iterable[Supervision]) -> DamperState:
    """What the supervisions of the `others` ask of an axis: to stop, to pause, or nothing (OFF)."""
    states = {other.state for other in others if other.binds_others}
    return (
        DamperState.STOPPED
        if DamperState.STOPPED in states
        else max(states, default=DamperState.OFF)
    )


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
    """A peak (`sign` +1) or a trough (-1) of the position. With `sign` 0 it is only a keep-alive.

    It is sent at `time`, which is `elapsed` seconds after the first sample. The peak itself was at
    `peak_time`. `omega` (rad/s), `amplitude` and `bias` (m) describe the `window` seconds before
    `time`. `base_voltage` is the PI's mean output since the last message, or NaN.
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

    @property
    def state(self) -> DamperState:
        """DAMPING at a real extremum, and FINDING while the estimator has no lock."""
        return DamperState.DAMPING if self.sign else DamperState.FINDING

    def is_sound(self) -> bool:
        """Whether a law can act on it. It may have come from anyone's node."""
        numbers = self.peak_time, self.omega, self.amplitude
        return all(abs(number) < 1e30 for number in numbers) and self.omega > 1e-6


@dataclass(slots=True)
class Belief:
    """The filter's estimate of the model, and of the state when a new push would first be felt.

    That is `model.delay` after `time`, and `uncertainty` is the state's rms error. `reading` and
    `base` are recent means of the sensor and of the nominal command, which is the input without its
    `push`. The push last switched `push_age` seconds ago. `reference` is the PI's set-point.
    `slope` is how fast `base` changes. `travel` is the integral of all the pushes, which on a
    machine that is driven by speed is the distance that they have added.

    A machine's mode has the gain b = residue / pole, and the swing s, which is the mode less its
    equilibrium. For each mode, `gain_variances` has the variance of b, and `covariances` that of
    conj(s) with b. `allowed` is the supervisor's limit on the push, or 0 if that is unknown.
    """

    state: DamperState
    model: Model
    rigid: float
    modes: list[complex]
    uncertainty: float
    reading: float
    base: float
    push: float
    push_age: float = math.inf
    time: float = 0.0
    sequence: int = 0
    elapsed: float = 0.0
    plant_active: bool = True
    reference: float = math.nan
    slope: float = 0.0
    travel: float = 0.0
    gain_variances: tuple[float, ...] = ()
    covariances: Sequence[complex] = ()
    allowed: float = 0.0

    def __post_init__(self) -> None:
        # Zeros say the same as empty arrays, which rosbags cannot decode as Fast DDS writes them.
        self.gain_variances = self.gain_variances or (0.0,) * len(self.modes)
        self.covariances = self.covariances or [0j] * len(self.modes)

    def ringing(self, drive: float) -> list[complex]:
        """The modes, less their rest under that `drive`."""
        rest = self.model.at_rest(drive, self.slope)
        return [mode - still for mode, still in zip(self.modes, rest, strict=True)]

    def figures(self) -> dict[str, Any]:
        """What has been learnt, for people."""
        model = self.model
        return {
            "modes_hz": [round(pole.imag / math.tau, 4) for pole in model.poles],
            "friction_v": model.friction,
            "holding_v": model.offset,
            "delay_s": model.delay,
        }

    def is_sound(self) -> bool:
        """Whether it can be planned on. It may have come from anyone's node."""
        model = self.model
        numbers = [self.rigid, self.uncertainty, self.reading, self.base, self.push, *self.modes]
        numbers += [self.slope, self.travel, *self.gain_variances, *self.covariances]
        numbers += [*model.poles, *model.residues, model.gain, model.leak, model.feedthrough]
        numbers += [model.delay, model.offset, model.friction, model.coupling, model.home]
        return (
            0 < len(self.modes) == len(model.poles) == len(model.residues)
            and all(cmath.isfinite(number) and abs(number) < 1e30 for number in numbers)
            and all(pole.imag > 1e-6 and pole.real <= 0.0 for pole in model.poles)
            and model.leak >= 0.0
            and len(self.gain_variances) == len(self.covariances) == len(self.modes)
            and min(*self.gain_variances, self.allowed, 0.0) == 0.0
            and (abs(model.residues[0]) > 0.0 or self.gain_variances[0] > 0.0)
        )


@dataclass(frozen=True, slots=True)
class Learnt:
    """What a machine's damper knows of the first mode, with standard errors.

    A unit step of the input leaves a swing of `gain` cos(omega t + `phase_deg`) in the reading.
    That phase includes the delay. `warning` says how the machine differs from the config's model.
    """

    time: float
    frequency_hz: float
    frequency_error_hz: float
    gain: float
    gain_error: float
    phase_deg: float
    phase_error_deg: float
    delay_s: float
    warning: str


Report = Belief | Extremum  # what the sensing half tells the acting half


@dataclass(frozen=True, slots=True)
class Compensation:
    """A push as it is sent: `voltage` from `apply_at` until the next applies, or `valid_until`.

    With no push, it may ask the PI to take `trim` into its integral, or to `smooth` meanwhile.
    """

    time: float
    sequence: int
    voltage: float
    apply_at: float
    valid_until: float
    trim: float = 0.0
    smooth: bool = False


@dataclass(frozen=True, slots=True)
class Plan:
    """Pushes as ramps: straight lines through `pushes`, which are `step` apart from `time` on.

    After the last there is no push, unless something newer has replaced the plan by then.
    """

    time: float
    sequence: int
    step: float
    pushes: tuple[float, ...]

    @property
    def apply_at(self) -> float:
        """When it starts."""
        return self.time

    @property
    def valid_until(self) -> float:
        """When it expires."""
        return self.time + self.step * (len(self.pushes) - 1)

    def at(self, t: float) -> float:
        """The push at time `t`."""
        if not self.step > 0.0:
            return 0.0
        index, part = divmod((t - self.time) / self.step, 1.0)
        if not 0 <= index < len(self.pushes) - 1:
            return 0.0
        first, second = self.pushes[int(index) : int(index) + 2]
        return first + part * (second - first)


Answer = Compensation | Plan  # what the acting half tells the mixer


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
