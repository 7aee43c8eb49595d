"""The sensor side of the slow link: an estimator, and the detection of extrema."""

import math
from collections.abc import Callable

from powerctl_ros.config.schema import EstimatorConfig

from .estimators import Estimator, make_estimator
from .gate import ACCEPT, REJECT, SampleGate
from .signals import Estimate, Extremum, as_stamped

KEEP_ALIVE = 0.5  # s between signs of life while there are no extrema to report
_TICK = 1e-9  # s, the resolution of a stamp
_NO_IMPULSE = 1e-9  # V
_ACTED_ON = 0.12  # largest misfit, over the amplitude, on which a burst is likely to start
_HOLD_OFF = 0.6 * math.pi  # rad; a corrected phase must not report one peak twice
_LOOK_BACK = 0.3 * math.pi  # rad; a peak that a correction has just jumped over still counts


class Observer:
    """Feeds good samples to an estimator, and reports when its phase passes pi/2 or 3 pi/2.

    The paper gives no detector. Differences of noisy samples fail; the estimated phase does not.
    """

    def __init__(
        self, config: EstimatorConfig, make: Callable[[EstimatorConfig], Estimator] = make_estimator
    ) -> None:
        self.config, self._make = config, make
        self.gate = SampleGate()
        self.sequence = 0
        self._start(0.0)

    def _start(self, t: float) -> None:
        self._estimator = self._make(self.config)
        self.estimate: Estimate = self._estimator.estimate
        self._first = self._due = self._alive_at = t
        self._reported, self._may_act = -math.inf, False
        self._voltage_sum, self._samples = 0.0, 0
        self._time, self._shortest = t, math.inf

    def configure(self, config: EstimatorConfig) -> None:
        """Take new live parameters."""
        self.config = self._estimator.config = config

    def step(
        self,
        t: float,
        y: float,
        active: bool = True,
        base_voltage: float = math.nan,
        voltage: float = math.nan,
    ) -> Extremum | None:
        """Update `estimate` with one sample, and return a message if one is due.

        `voltage` is on the coil, and `base_voltage` is the same without its compensation.
        If they are unknown, impulses are taken to act from a clean extremum until the lock ends.
        """
        verdict = self.gate.judge(t, y)
        if verdict != ACCEPT:
            if verdict == REJECT:
                return None
            self._start(t)
            base_voltage = math.nan
        step, self._time = t - self._time, t
        if _TICK < step < self._shortest:
            self._shortest = step
        # The coil keeps its voltage through a gap, so the samples that are missing count too.
        samples = round(step / self._shortest) or 1
        self._voltage_sum += base_voltage * samples
        self._samples += samples
        if active and voltage != base_voltage:
            impulse = abs(voltage - base_voltage)
            if impulse > _NO_IMPULSE or (self._may_act and math.isnan(impulse)):
                self._estimator.forced_at = t
        estimate = self._estimator.update(t, y)
        if estimate is not self.estimate:
            self.estimate = estimate
            self._due = self._next_peak(estimate) if estimate.locked else self._alive_at
        return self._report(t, active) if t >= self._due else None

    def _next_peak(self, estimate: Estimate) -> float:
        omega = estimate.omega
        earliest = estimate.time - _LOOK_BACK / omega
        if (held_until := self._reported + _HOLD_OFF / omega) > earliest:
            earliest = held_until
        phase = estimate.phase + omega * (earliest - estimate.time)
        return earliest + (math.pi / 2 - phase) % math.pi / omega

    def _report(self, t: float, active: bool) -> Extremum:
        recent = self._estimator.recent()
        seen = recent.estimate
        locked = seen.locked
        self._may_act = locked and (self._may_act or recent.misfit < _ACTED_ON * seen.amplitude)
        # The peak nearest to now: phase = pi/2 + turns * pi.
        phase = seen.phase + seen.omega * (t - seen.time) - math.pi / 2
        turns = round(phase / math.pi)
        self._alive_at = t + KEEP_ALIVE
        self._due = self._alive_at
        if self.estimate.locked:
            self._reported = t
            self._due = self._next_peak(self.estimate)
        base_voltage = self._voltage_sum / self._samples
        self._voltage_sum, self._samples = 0.0, 0
        self.sequence = (self.sequence + 1) % 2**32
        return Extremum(
            time=t,
            sequence=self.sequence,
            elapsed=t - self._first,
            plant_active=active,
            sign=(-1 if turns % 2 else 1) if locked else 0,
            peak_time=as_stamped(t - (phase - turns * math.pi) / seen.omega),
            window=recent.window,
            omega=seen.omega,
            amplitude=seen.amplitude,
            bias=seen.bias,
            uncertainty=recent.uncertainty,
            base_voltage=base_voltage,
            growth_rate=seen.growth_rate,
            misfit=recent.misfit,
        )
