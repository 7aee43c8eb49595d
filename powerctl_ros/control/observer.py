"""The sensing half of the damper: clean samples in, and about two reports a period out."""

import math
from typing import Protocol

from powerctl_ros.config import Config
from powerctl_ros.config.declaration import is_own_class
from powerctl_ros.config.schema import EstimatorConfig, PowerControllerConfig

from .containment import Failure
from .gate import LARGEST, LONGEST_GAP, REJECT, RESTART, SampleGate
from .model import Model
from .paper.tracker import Tracker
from .prior import prior_model
from .signals import UNSUPERVISED, Belief, Drive, Estimate, Extremum, Learnt, Report


class Filter(Protocol):
    """The predictive law's filter, of the coil or of a machine. `error` is that of `estimate`."""

    estimate: Estimate
    error: float

    @property
    def due_at(self) -> float:
        """The time at which the next block is complete."""

    @property
    def proven(self) -> bool:
        """Whether `estimate` is better than one from the reading alone."""

    def configure(self, prior: Model, block: PowerControllerConfig) -> None:
        """Take new live parameters."""

    def reset(self) -> None:
        """Forget what even `restart` keeps."""

    def restart(self, t: float) -> None:
        """Time starts, or starts over, at `t`."""

    def add(self, t: float, y: float, drive: Drive) -> bool:
        """Take one sample, whose reading is NaN if it was lost. True if `update` is due."""

    def update(self, drive: Drive) -> Belief | None:
        """Filter the block that ends under `drive`. Returns an unstamped belief, if one is due."""


class Observer:
    """Passes good samples to what the law acts on: the `filter`, or the paper's `tracker`.

    The predictive law has no use for a tracker, so it has one only after `track`, or to run a
    user's own estimator.
    `belief` and `extremum` are what the last step gave, if anything.
    """

    supervision = UNSUPERVISED

    def __init__(self, config: EstimatorConfig, kalman: Filter | None) -> None:
        self._config, self.gate, self.filter = config, SampleGate(), kalman
        self._always_tracks = kalman is None or is_own_class(config.method)
        self.tracker = Tracker(config) if self._always_tracks else None
        self.belief: Belief | None = None
        self.extremum: Extremum | None = None
        self.sequence = 0  # of the last report
        self._first: float | None = None
        self._time = -math.inf

    @property
    def estimate(self) -> Estimate:
        """The largest mode of the reading."""
        source = self.tracker or self.filter
        assert source is not None
        return source.estimate

    @property
    def due_at(self) -> float:
        """Until this time, a sample changes nothing that is sent."""
        if self.filter is None:
            return -math.inf
        return min(self.filter.due_at, self.tracker.due_at if self.tracker else math.inf)

    @property
    def failure(self) -> Failure | None:
        """The mistake of a user's own estimator, if it has made one."""
        return self.tracker.failure if self.tracker else None

    def track(self, wanted: bool = True) -> None:
        """Say whether someone listens to `estimator.method`'s estimate and extrema."""
        if not self._always_tracks and wanted != bool(self.tracker):
            self.tracker = Tracker(self._config) if wanted else None

    def configure(self, config: Config) -> None:
        """Take new live parameters."""
        self._config = config.estimator
        if self.filter:
            self.filter.configure(self._prior(config), config.power_controller)
        if self.tracker:
            self.tracker.configure(config.estimator)

    def reset(self) -> None:
        """Clear the latches, and start anew at the next good sample."""
        if self.filter:
            self.filter.reset()
        self._first = None

    def step(self, t: float, y: float, drive: Drive) -> Report | None:
        """Take one sample, and return what the law is to hear, if anything."""
        self.belief = self.extremum = None
        kalman, tracker, verdict = self.filter, self.tracker, self.gate.judge(t, y)
        if not self._trusts_stamp(t):
            self._first = None
            return None
        if verdict is REJECT:
            if self._is_lost(t, y):
                self._time, drive = t, self._as_driven(t, math.nan, drive)
                if kalman:
                    kalman.add(t, math.nan, drive)
            return None
        if verdict is RESTART or self._first is None:
            self._first = t
            self._restart(t)
        self._time, drive = t, self._as_driven(t, y, drive)
        if kalman and kalman.add(t, y, drive):
            if belief := self._update(kalman, drive):
                self.belief, self.sequence = belief, (self.sequence + 1) % 2**32
                belief.time, belief.sequence, belief.elapsed = t, self.sequence, t - self._first
            if tracker:
                tracker.relieve(kalman.estimate if kalman.proven else None, kalman.error)
        if tracker:
            self.extremum = tracker.step(t, y, drive, t - self._first)
        if kalman is None and self.extremum:
            self.sequence = self.extremum.sequence
        return self.belief if kalman else self.extremum

    def _is_lost(self, t: float, y: float) -> bool:
        """Whether a rejected sample says that time goes on with no reading."""
        ahead = 0.0 < t - self._time < LONGEST_GAP or self._time == -math.inf
        return ahead and abs(t) < LARGEST and not abs(y) < LARGEST

    # A machine's observer extends the rest.

    @property
    def learnt(self) -> Learnt | None:
        """What is known of a machine, if anything."""
        return None

    def learnt_config(self, config: Config) -> Config:
        """`config` with that as its model."""
        return config

    def _prior(self, config: Config) -> Model:
        return prior_model(config)

    def _trusts_stamp(self, t: float) -> bool:
        return True

    def _restart(self, t: float) -> None:
        for part in (self.filter, self.tracker):
            if part:
                part.restart(t)

    def _as_driven(self, t: float, y: float, sent: Drive) -> Drive:
        """The input that the drive really followed, when it was `sent` this one."""
        return sent

    def _update(self, kalman: Filter, drive: Drive) -> Belief | None:
        return kalman.update(drive)
