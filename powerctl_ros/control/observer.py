"""The sensor side of the slow link: the estimators, and the detection of extrema."""

import dataclasses
import math
from collections.abc import Callable

from powerctl_ros.config import Config
from powerctl_ros.config.schema import EstimatorConfig

from .estimators import Estimator, make_estimator
from .estimators.estimator import Recent
from .filter.kalman import KalmanEstimator
from .gate import ACCEPT, REJECT, SampleGate
from .hold import CompensationHold
from .signals import KEEP_ALIVE, Belief, Estimate, Extremum, as_stamped
from .stray import StrayValue

_TICK = 1e-9  # s, the resolution of a stamp
_LONGEST_GAP = 60.0  # s; a sample with no position that is further ahead has a wrong stamp
_HOLD_OFF = 0.6 * math.pi  # rad; a corrected phase must not report one peak twice
_LOOK_BACK = 0.3 * math.pi  # rad; a peak that a correction has just jumped over still counts


class Observer:
    """Feeds good samples to the estimators, and reports when the phase passes pi/2 or 3 pi/2.

    The paper gives no detector. Differences of noisy samples fail; the estimated phase does not.
    `estimate` comes from the configured method. The filter relieves `window_fit` of that once it
    has seen that pushes work.

    After each step, `report` is what the law gets, if anything: the filter's `belief` where the
    law can use one, and otherwise the extremum. The caller keeps `reference` up to date.
    """

    def __init__(
        self, config: Config, make: Callable[[EstimatorConfig], Estimator] = make_estimator
    ) -> None:
        self._config, self._make = config, make
        self.sends_beliefs = make is make_estimator and config.power_controller.law == "predictive"
        self.gate, self._stray = SampleGate(), StrayValue()
        self.hold = CompensationHold(config.power_controller.max_voltage)
        self.sequence = self.belief_sequence = 0
        self.reference = math.nan
        self.belief: Belief | None = None
        self.report: Belief | Extremum | None = None
        self._wrap, self._turns = config.estimator.wrap, 0.0
        self._start(0.0, True)

    def _start(self, t: float, active: bool) -> None:
        self._estimator: Estimator | None = self._make(self._config.estimator)
        self.estimate: Estimate = self._estimator.estimate
        self._start_filter(t, active)
        self._first = self._due = self._alive_at = t
        self._reported, self._reading = -math.inf, math.nan
        self.held = self._voltage_sum = 0.0
        self._time, self._shortest, self._samples = t, math.inf, 0
        # An identified model describes changes from the command at which the machine was steady.
        self._zero = math.nan if self._config.power_controller.model.frequencies else 0.0

    def _start_filter(self, t: float, active: bool) -> None:
        self._filter = KalmanEstimator(self._config) if self.sends_beliefs else None
        # Times that count from here stay exact beside stamps near 1.8e9 s.
        self._active, self._origin = active, t

    @property
    def due_at(self) -> float:
        """Until this time, a sample changes nothing that is sent."""
        return min(self._due, self._origin + self._filter.due_at) if self._filter else -math.inf

    def configure(self, config: EstimatorConfig) -> None:
        """Take new live parameters."""
        self._config = dataclasses.replace(self._config, estimator=config)
        if self._estimator:
            self._estimator.config = config

    def step(
        self,
        t: float,
        y: float,
        active: bool = True,
        base_voltage: float = math.nan,
        voltage: float = math.nan,
    ) -> Extremum | None:
        """Update `estimate` with one sample, and return an extremum if one is due.

        `voltage` is the input since the last sample, and `base_voltage` is the same without its
        compensation. If either is unknown, the compensations that `hold` has got stand in, and
        `held` is the one in force.
        """
        self.report = self.belief = None
        if self._stray.rejects(y):
            return None
        verdict = self.gate.judge(t, y)
        if verdict != ACCEPT:
            if verdict == REJECT:
                if y != y and 0.0 < t - self._time < _LONGEST_GAP:
                    self._tell_filter(t, y, active, base_voltage, voltage)
                self.held = self.hold.follow(verdict, t, y)
                return None
            self._start(t, active)
            self._voltage_sum = math.nan
        if self._wrap:
            if abs(y - self._reading) > self._wrap / 2:
                self._turns -= self._wrap * round((y - self._reading) / self._wrap)
            self._reading, y = y, y + self._turns
        step, self._time = t - self._time, t
        if _TICK < step < self._shortest:
            self._shortest = step
        # The coil keeps its voltage through a gap, so the samples that are missing count too.
        samples = 1 if step < 1.5 * self._shortest else round(step / self._shortest)
        self._voltage_sum += base_voltage * samples
        self._samples += samples
        if active != self._active:
            self._start_filter(t, active)  # what a parked load did says nothing of a lifted one
        self._tell_filter(t, y, active, base_voltage, voltage)
        if voltage != voltage or base_voltage != base_voltage:
            self.held = self.hold.follow(verdict, t, y)
        if self._estimator and (estimate := self._estimator.update(t, y)) is not self.estimate:
            self._take(estimate)
        if t < self._due:
            return None
        extremum = self._report(t, active)
        if not self.sends_beliefs:
            self.report = extremum
        return extremum

    def _tell_filter(self, t: float, y: float, active: bool, base: float, total: float) -> None:
        if (kalman := self._filter) is None:
            return
        told = math.isfinite(base)
        if not (active and told):
            base = kalman.prior.offset
            total = base + active * self.held
        else:
            total = total if math.isfinite(total) else base + self.held
            if self._zero:
                self._zero = base if math.isnan(self._zero) else self._zero
                base, total = base - self._zero, total - self._zero
        kalman.samples.append((t - self._origin, y, total, base))
        if t - self._origin < kalman.due_at or y != y:
            return
        if belief := kalman.update(told):
            self.belief_sequence = (self.belief_sequence + 1) % 2**32
            belief.time, belief.sequence, belief.elapsed = t, self.belief_sequence, t - self._first
            belief.plant_active, belief.reference = active, self.reference
            self.report = self.belief = belief
        proven = kalman.monitor is not None and kalman.monitor.proven
        if proven and self._config.estimator.method == "window_fit":
            self._estimator, own = None, kalman.estimate
            self._take(dataclasses.replace(own, time=own.time + self._origin))
        elif self._estimator is None:
            self._estimator = self._make(self._config.estimator)

    def _take(self, estimate: Estimate) -> None:
        self.estimate = estimate
        self._due = self._next_peak(estimate) if estimate.locked else self._alive_at

    def _next_peak(self, estimate: Estimate) -> float:
        omega = estimate.omega
        earliest = estimate.time - _LOOK_BACK / omega
        if (held_until := self._reported + _HOLD_OFF / omega) > earliest:
            earliest = held_until
        phase = estimate.phase + omega * (earliest - estimate.time)
        return earliest + (math.pi / 2 - phase) % math.pi / omega

    def _report(self, t: float, active: bool) -> Extremum:
        error = self._filter.error if self._filter else 0.0
        recent = self._estimator.recent() if self._estimator else Recent(self.estimate, 0.0, error)
        seen = recent.estimate
        locked = seen.locked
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
        )
