"""The history of a run, in bounded memory, with its peaks kept."""

import array
import collections
import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from powerctl_ros.control.model import Array
from powerctl_ros.control.signals import (
    Answer,
    Belief,
    Compensation,
    DamperState,
    Estimate,
    Learnt,
    Plan,
)
from powerctl_ros.safety.guard import Fault

from .metrics import WINDOW, AmplitudeMeter, CommutationMeter, half_range

_BIN_TIME = 0.005  # s
_BINS_PER_FLUSH = 50
_MOST_BINS = 20_000
_MOST_SKIPPED = 100
_MOST_EVENTS = 5_000
_COLUMNS = ("time", "measured", "position", "voltage", "compensation")


@dataclass(frozen=True)
class Envelope:
    """The lowest and highest value of a signal in each bin of time."""

    time: Array
    low: Array
    high: Array

    def zigzag(self) -> tuple[Array, Array]:
        """One line through every low and high, each pair in the order that the signal moves."""
        middle = self.low + self.high
        falling = np.diff(middle, append=middle[-1:]) < 0
        pairs = np.where(falling, [self.high, self.low], [self.low, self.high])
        step = np.diff(self.time, append=self.time[-1:])
        return np.array([self.time, self.time + step / 2]).T.ravel(), pairs.T.ravel()


class Trace:
    """Samples are binned to their lows and highs; a long run gets wider bins, never lower peaks.

    Times count from the first sample. `position` is the truth in a simulation, and the
    measurement otherwise.
    """

    def __init__(self, sample_rate: float, start_time: float = 0.0) -> None:
        self.origin = math.nan
        self.samples = 0
        self.duration = 0.0
        self.faults: list[Fault] = []
        self.commutations: collections.deque[Compensation] = collections.deque(maxlen=_MOST_EVENTS)
        self.troubles: collections.deque[tuple[float, DamperState]] = collections.deque(maxlen=20)
        self._belief: Belief | None = None
        self.learnt: Learnt | None = None  # of a machine, at the end
        self.latest: Estimate | None = None  # the last with a lock, once there has been one
        self._start_time = start_time
        self._ready_at: float | None = None
        self._pushed_at: float | None = None  # the first sample with a push
        self._per_bin = max(round(_BIN_TIME * sample_rate), 1)
        self._flush_at = self._per_bin * _BINS_PER_FLUSH * len(_COLUMNS)
        self._pending = array.array("d")
        self._amplitude = AmplitudeMeter(self._per_bin / sample_rate)
        self._link = CommutationMeter()
        # Filled now, so that the memory in use does not creep up during the run.
        self._bins = np.full((2, _MOST_BINS, len(_COLUMNS)), math.nan)
        self._fine_bins, self._merged = 0, 1
        self._estimates = np.full((_MOST_EVENTS, 5), math.nan)
        self._estimates_seen, self._estimate_stride = 0, 1
        self._effort = 0.0
        self._sample_time = 1 / sample_rate

    def add(
        self, t: float, measured: float, position: float, voltage: float, compensation: float
    ) -> None:
        """Take one sample."""
        pending = self._pending
        pending.fromlist([t, measured, position, voltage, compensation])
        if len(pending) >= self._flush_at:
            self._flush()

    def add_estimate(self, estimate: Estimate) -> None:
        """Take one published estimate."""
        if estimate.locked or not (self.latest and self.latest.locked):
            self.latest = estimate
        if estimate.locked and self._ready_at is None:
            self._ready_at = estimate.time
        if self._estimates_seen == _MOST_EVENTS * self._estimate_stride:
            self._estimates[: _MOST_EVENTS // 2] = self._estimates[::2].copy()
            self._estimates[_MOST_EVENTS // 2 :] = math.nan
            self._estimate_stride *= 2
        row = estimate.time, estimate.omega, estimate.amplitude, estimate.bias, estimate.locked
        self._estimates[self._estimates_seen // self._estimate_stride] = row
        self._estimates_seen += 1

    def add_compensation(self, compensation: Answer) -> None:
        """Take one message from the compensation link. A plan counts as its largest push."""
        if isinstance(compensation, Plan):
            plan = compensation
            peak = max(plan.pushes, key=abs, default=0.0)
            compensation = Compensation(plan.time, plan.sequence, peak, plan.time, plan.valid_until)
        self._link.feed(compensation, self.latest.omega if self.latest else 0.0)
        if compensation.voltage:
            self.commutations.append(compensation)
            if self._ready_at is None:  # the filter may act before `estimate` locks
                self._ready_at = compensation.time

    def add_belief(self, belief: Belief) -> None:
        """Take one message from the filter."""
        before, self._belief = self._belief, belief
        if belief.state.is_trouble and not (before and before.state is belief.state):
            self.troubles.append((belief.time, belief.state))

    def envelope(self, column: str) -> Envelope:
        """`measured`, `position`, `voltage` or `compensation` over the whole run."""
        self._flush()
        lows, highs = self._bins[:, : math.ceil(self._fine_bins / self._merged)]
        index = _COLUMNS.index(column)
        return Envelope(lows[:, 0], lows[:, index], highs[:, index])

    def amplitude(self) -> tuple[Array, Array]:
        """Times (s), and half the position's peak-to-peak (m) over the 0.4 s before each."""
        position = self.envelope("position")
        width = max(round(WINDOW / (self._per_bin * self._merged * self._sample_time)), 1)
        if len(position.time) < width:
            return position.time[:0], position.time[:0]
        return position.time[width - 1 :], half_range(position.low, position.high, width)

    def estimates(self) -> dict[str, Array]:
        """Columns `time`, `omega`, `amplitude`, `bias` and `locked`."""
        self._flush()
        time, *rest = self._estimates[~np.isnan(self._estimates[:, 0])].T
        names = ("time", "omega", "amplitude", "bias", "locked")
        return dict(zip(names, [time - self.origin, *rest], strict=True))

    def figures(self) -> dict[str, Any]:
        """The run's figures, under the keys that `--json` prints."""
        self._flush()
        switch_on = None
        if self._ready_at is not None:
            switch_on = max(self._ready_at - self.origin, self._start_time)
        if not self._link.pushes and self._pushed_at is not None:  # a law that sends no messages
            switch_on = self._pushed_at
        belief = self._belief
        fault = self.faults[0] if self.faults else None
        return {
            "duration_s": self.duration,
            "samples": self.samples,
            "switch_on_s": switch_on if self._link.pushes else self._pushed_at,
            "peak_amplitude_m": self._amplitude.peak,
            "residual_amplitude_m": self._amplitude.residual,
            "settling_time_s": self._amplitude.settling_time(switch_on or 0.0),
            "commutations_per_period": self._link.per_period,
            "impulses": self._link.pushes,
            "compensation_messages": self._link.messages,
            "effort_v2s": self._effort,
            "frequency_hz": self.latest.omega / math.tau
            if switch_on is not None and self.latest
            else None,
            "learnt": belief
            and belief.figures()
            | {"state": belief.state.name.lower(), "meaning": belief.state.meaning}
            | (asdict(self.learnt) if self.learnt else {}),
            "fault": fault
            and {"time_s": fault.time - self.origin, "cause": fault.cause, "detail": fault.detail},
        }

    def _flush(self) -> None:
        if not self._pending:
            return
        rows = np.array(self._pending).reshape(-1, len(_COLUMNS))
        del self._pending[:]
        if self.samples == 0:
            self.origin = float(rows[0, 0])
        rows[:, 0] -= self.origin
        self.samples += len(rows)
        if self._pushed_at is None and len(pushed := np.flatnonzero(np.abs(rows[:, 4]) > 0)):
            self._pushed_at = float(rows[pushed[0], 0])
        # A sample stands for those that a busy driver skipped, so that bins stay equally long.
        steps = np.diff(rows[:, 0], prepend=rows[0, 0]) / self._sample_time
        rows = rows.repeat(np.clip(steps.round(), 1, _MOST_SKIPPED).astype(int), axis=0)
        self.duration = float(rows[-1, 0]) + self._sample_time
        self._effort += float(rows[:, 4] @ rows[:, 4]) * self._sample_time
        starts = np.arange(0, len(rows), self._per_bin)
        lows, highs = np.fmin.reduceat(rows, starts), np.fmax.reduceat(rows, starts)
        self._amplitude.feed(highs[:, 0], lows[:, 2], highs[:, 2])
        if self._fine_bins + len(starts) > _MOST_BINS * self._merged:
            self._widen()
        where = (self._fine_bins + np.arange(len(starts))) // self._merged
        np.fmin.at(self._bins[0], where, lows)
        np.fmax.at(self._bins[1], where, highs)
        self._fine_bins += len(starts)

    def _widen(self) -> None:
        half = _MOST_BINS // 2
        for bins, pick in zip(self._bins, (np.fmin, np.fmax), strict=True):
            bins[:half] = pick(bins[::2], bins[1::2])
            bins[half:] = math.nan
        self._merged *= 2
