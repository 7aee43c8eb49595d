"""The paper's view of the reading: one biased sine, and a message at each of its extrema."""

import math

from powerctl_ros.config.declaration import is_own_class
from powerctl_ros.config.schema import EstimatorConfig

from ..containment import Failure
from ..signals import KEEP_ALIVE, Drive, Estimate, Extremum, as_stamped
from .drem import DremEstimator
from .estimator import Estimator, Recent
from .gradient import PaperEstimator
from .own_estimator import OwnEstimator
from .window_fit import WindowFitEstimator

_TICK = 1e-9  # s, the resolution of a stamp
_HOLD_OFF = 0.6 * math.pi  # rad; a corrected phase must not report one peak twice
_LOOK_BACK = 0.3 * math.pi  # rad; a peak that a correction has just jumped over still counts


def make_estimator(config: EstimatorConfig) -> Estimator:
    """The estimator that `config.method` names."""
    if is_own_class(config.method):
        return OwnEstimator(config)
    if config.method == "window_fit":
        return WindowFitEstimator(config)
    return DremEstimator(config) if config.method == "drem" else PaperEstimator(config)


class Tracker:
    """Runs `estimator.method`, and reports when the phase passes pi/2 or 3 pi/2.

    The paper gives no detector. Differences of noisy samples fail; the estimated phase does not.
    The paper's law acts on these extrema. Under the predictive law they are only for listeners.
    """

    def __init__(self, config: EstimatorConfig) -> None:
        self._config, self.sequence = config, 0
        self.restart(0.0)

    @property
    def failure(self) -> Failure | None:
        """The mistake of a user's own estimator, if it has made one."""
        own = self._estimator
        return own.contained.failure if isinstance(own, OwnEstimator) else None

    def restart(self, t: float) -> None:
        """Time starts, or starts over, at `t`."""
        self._estimator: Estimator | None = make_estimator(self._config)
        self.estimate: Estimate = self._estimator.estimate
        self._time = t
        self.due_at = self._alive_at = self._reported = -math.inf
        self._error, self._shortest = 0.0, math.inf
        self._base_sum, self._samples = math.nan, 0

    def configure(self, config: EstimatorConfig) -> None:
        """Take new live parameters."""
        self._config = config
        if self._estimator:
            self._estimator.config = config

    def relieve(self, estimate: Estimate | None, error: float) -> None:
        """Take the filter's `estimate` in the place of `window_fit`'s, or with None go back.

        Pushes bend the signal, which only the filter allows for.
        """
        if estimate and self._config.method == "window_fit":
            self._estimator, self._error = None, error
            self._take(estimate)
        elif self._estimator is None:
            self._estimator = make_estimator(self._config)

    def step(self, t: float, y: float, drive: Drive, elapsed: float) -> Extremum | None:
        """Update `estimate` with one good sample, and return an extremum if one is due."""
        step, self._time = t - self._time, t
        if _TICK < step < self._shortest:
            self._shortest = step
        # The coil keeps its voltage through a gap, so the samples that are missing count too.
        samples = 1 if step < 1.5 * self._shortest else round(step / self._shortest)
        self._base_sum += math.nan if drive.base is None else drive.base * samples
        self._samples += samples
        if self._estimator and (estimate := self._estimator.update(t, y)) is not self.estimate:
            self._take(estimate)
        return None if t < self.due_at else self._report(t, drive.active, elapsed)

    def _take(self, estimate: Estimate) -> None:
        self.estimate = estimate
        self.due_at = self._next_peak(estimate) if estimate.locked else self._alive_at

    def _next_peak(self, estimate: Estimate) -> float:
        omega = estimate.omega
        earliest = estimate.time - _LOOK_BACK / omega
        if (held_until := self._reported + _HOLD_OFF / omega) > earliest:
            earliest = held_until
        phase = estimate.phase + omega * (earliest - estimate.time)
        return earliest + (math.pi / 2 - phase) % math.pi / omega

    def _report(self, t: float, active: bool, elapsed: float) -> Extremum:
        own = self._estimator
        recent = own.recent() if own else Recent(self.estimate, 0.0, self._error)
        seen = recent.estimate
        # The peak nearest to now: phase = pi/2 + turns * pi.
        phase = seen.phase + seen.omega * (t - seen.time) - math.pi / 2
        turns = round(phase / math.pi)
        self.due_at = self._alive_at = t + KEEP_ALIVE
        if self.estimate.locked:
            self._reported = t
            self.due_at = self._next_peak(self.estimate)
        base_voltage = self._base_sum / self._samples
        self._base_sum, self._samples = 0.0, 0
        self.sequence = (self.sequence + 1) % 2**32
        return Extremum(
            time=t,
            sequence=self.sequence,
            elapsed=elapsed,
            plant_active=active,
            sign=(-1 if turns % 2 else 1) if seen.locked else 0,
            peak_time=as_stamped(t - (phase - turns * math.pi) / seen.omega),
            window=recent.window,
            omega=seen.omega,
            amplitude=seen.amplitude,
            bias=seen.bias,
            uncertainty=recent.uncertainty,
            base_voltage=base_voltage,
            growth_rate=seen.growth_rate,
        )
