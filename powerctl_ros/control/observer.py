"""The sensor side of the slow link: an estimator, and when to report what it finds."""

import dataclasses
import math
from collections.abc import Callable

from powerctl_ros.config import Config
from powerctl_ros.config.schema import EstimatorConfig

from . import constants
from .estimators import Estimator, make_estimator
from .estimators.kalman import KalmanEstimator
from .gate import ACCEPT, REJECT, RESTART, SampleGate
from .hold import CompensationHold
from .signals import Belief, Estimate, Extremum, as_stamped
from .stray import StrayValue

KEEP_ALIVE = 0.5  # s between signs of life while there are no extrema to report
_TICK = 1e-9  # s, the resolution of a stamp
_LONGEST_GAP = 60.0  # s; a sample with no position that is further ahead has a wrong stamp
_SWITCH, _ROUNDING = 0.2, 1e-12  # least change of the push that is a switch: of it, and of the base
_HOLD_OFF = 0.6 * math.pi  # rad; a corrected phase must not report one peak twice
_LOOK_BACK = 0.3 * math.pi  # rad; a peak that a correction has just jumped over still counts


class Observer:
    """Feeds good samples to an estimator, and reports when its phase passes pi/2 or 3 pi/2.

    The paper gives no detector. Differences of noisy samples fail; the estimated phase does not.
    After each step, `report` is what the law gets, if anything: the `belief` of the filter where
    the law can use one, and otherwise the extremum. The caller keeps `reference` up to date.
    """

    def __init__(
        self, config: Config, make: Callable[[Config], Estimator] = make_estimator
    ) -> None:
        self._config, self._make = config, make
        self.gate = SampleGate()
        self.sequence = self.belief_sequence = 0
        self.reference = math.nan
        self._stray = StrayValue()
        self.belief: Belief | None = None
        self.report: Belief | Extremum | None = None
        self.hold = CompensationHold(config.power_controller.max_voltage)
        self._wrap, self._turns = config.estimator.wrap, 0.0
        self._start(0.0, True)
        self.sends_beliefs = bool(self._filter) and config.power_controller.law == "predictive"
        self._idle: float = self._filter.prior.offset if self._filter else math.nan

    def _start(self, t: float, active: bool) -> None:
        self._start_estimator(active)
        self._first = self._due = self._alive_at = t
        self._reported = self._believed = self._switched = -math.inf
        self._push = self.held = 0.0
        self._origin = self._reading = math.nan
        self._voltage_sum, self._samples = 0.0, 0
        self._time, self._shortest = t, math.inf

    def _start_estimator(self, active: bool) -> None:
        self._estimator = estimator = self._make(self._config)
        self._filter = estimator if isinstance(estimator, KalmanEstimator) else None
        self.estimate: Estimate = estimator.estimate
        self._active, self._news = active, (0.0, True)

    def configure(self, config: EstimatorConfig) -> None:
        """Take new live parameters."""
        self._config = dataclasses.replace(self._config, estimator=config)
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
        compensation. If they are unknown, the filter is told the compensations that `hold` has got.
        """
        self.report = self.belief = None
        if self._stray.rejects(y):
            return None
        verdict = self.gate.judge(t, y)
        if verdict == RESTART:
            self._start(t, active)
        elif verdict == REJECT:
            if self._filter and y != y and 0.0 < t - self._time < _LONGEST_GAP:
                self._filter.apply(t, self._inputs(active, base_voltage, voltage)[0], math.nan)
            self.held = self.hold.follow(verdict, t, y)
            return None
        if self._wrap:
            if abs(y - self._reading) > self._wrap / 2:
                self._turns -= self._wrap * round((y - self._reading) / self._wrap)
            self._reading, y = y, y + self._turns
        step, self._time = t - self._time, t
        if _TICK < step < self._shortest:
            self._shortest = step
        # The coil keeps its voltage through a gap, so the samples that are missing count too.
        samples = round(step / self._shortest) or 1
        self._voltage_sum += (base_voltage if verdict == ACCEPT else math.nan) * samples
        self._samples += samples
        if self._filter is not None:
            if active != self._active:
                self._start_estimator(active)  # what a parked load did says nothing of a lifted one
            total, base = self._inputs(active, base_voltage, voltage)
            self._filter.apply(t, total, base)
            before, self._push = self._push, total - base
            if self._switched <= self._believed and (
                abs(self._push - before) > _SWITCH * abs(before) + _ROUNDING * abs(base)
            ):
                self._switched = t
        if voltage != voltage:
            self.held = self.hold.follow(verdict, t, y)
        estimate = self._estimator.update(t, y)
        if estimate is not self.estimate:
            self.estimate = estimate
            self._due = self._next_peak(estimate) if estimate.locked else self._alive_at
            if self.sends_beliefs and self._filter:
                self.report = self.belief = self._belief_if_due(self._filter, t, active)
        if t < self._due:
            return None
        extremum = self._report(t, active)
        if not self.sends_beliefs:
            self.report = extremum
        return extremum

    @property
    def due_at(self) -> float:
        """Until this time, a sample changes nothing that anyone sees."""
        return min(self._due, self._filter.due_at) if self._filter else -math.inf

    def _inputs(self, active: bool, base: float, total: float) -> tuple[float, float]:
        """What to tell the filter: the whole input, and its base."""
        idle = self._idle
        if not active:
            return idle, idle
        if not math.isfinite(total + base):
            push = self.held
            if not math.isfinite(base):
                return idle + push, idle
            total = base + push
        if not self._config.power_controller.model.frequencies:
            return total, base
        # An identified model describes changes from the command at which the machine was steady.
        if math.isnan(self._origin):
            self._origin = base
        return total - self._origin, base - self._origin

    def _belief_if_due(self, kalman: KalmanEstimator, t: float, active: bool) -> Belief | None:
        """At a change of state, in the middle of each impulse, and as a sign of life."""
        if kalman.monitor is None:
            return None
        half, locked, state = kalman.half_period, self.estimate.locked, kalman.monitor.state
        since, (amplitude, acted) = t - self._believed, self._news
        if locked and self.estimate.amplitude > constants.NEWS * amplitude:
            due = True
        elif self._switched > self._believed:
            due = t - self._switched >= constants.REPORT * half
        elif amplitude:
            due = since >= constants.LONGEST_WAIT * half * 1.1
        else:
            due = since >= KEEP_ALIVE
        if not due and state.acts == acted:
            return None
        self._believed, self._news = t, (locked * self.estimate.amplitude, state.acts)
        self.belief_sequence = (self.belief_sequence + 1) % 2**32
        belief = kalman.belief()
        belief.time, belief.sequence, belief.elapsed = t, self.belief_sequence, t - self._first
        belief.plant_active, belief.reference = active, self.reference
        return belief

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
