"""The sensing half of the damper: samples in, and about two reports a period out."""

import dataclasses
import math

from powerctl_ros.config import Config
from powerctl_ros.config.jobs import Job

from .drive_model import DriveModel
from .filter.kalman import KalmanFilter
from .gate import REJECT, RESTART
from .sensor import Sensor
from .signals import UNSUPERVISED, Belief, DamperState, Drive, Estimate, Extremum, Report
from .supervision.supervisor import Supervisor
from .tracker import Tracker


class Observer:
    """Passes good samples to what the law acts on: the `filter`, or the paper's `tracker`.

    The predictive law has no use for a tracker, so it has one only after `track`.
    `belief` and `extremum` are what the last step gave, if anything. Only a machine has a
    `supervision`, which says how much of a push may be applied, and a model of its drive.
    """

    def __init__(self, config: Config, job: Job = Job.MACHINE) -> None:
        self._config = config
        self.sensor = Sensor(config.estimator.wrap)
        predictive = config.power_controller.law == "predictive"
        self.filter = KalmanFilter(config) if predictive else None
        self.tracker = None if predictive else Tracker(config.estimator)
        self.supervisor = Supervisor(config) if job is Job.MACHINE else None
        self._drive = DriveModel(config)
        self.supervision = UNSUPERVISED
        self.belief: Belief | None = None
        self.extremum: Extremum | None = None
        self.sequence = 0  # of the last report
        self._first: float | None = None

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

    def track(self, wanted: bool = True) -> None:
        """Say whether someone listens to `estimator.method`'s estimate and extrema."""
        if self.filter and wanted != bool(self.tracker):
            self.tracker = Tracker(self._config.estimator) if wanted else None

    def configure(self, config: Config) -> None:
        """Take new live parameters."""
        self._config = config
        for part in (self.filter, self.supervisor):
            if part:
                part.configure(config)
        if self.tracker:
            self.tracker.configure(config.estimator)

    def reset(self) -> None:
        """Clear the latches, and start anew at the next good sample."""
        if self.filter:
            self.filter.reversed = False
        if self.supervisor:
            self.supervisor.reset()
            self.supervision = self.supervisor.supervision
        self._first = None

    def step(self, t: float, y: float, drive: Drive) -> Report | None:
        """Take one sample, and return what the law is to hear, if anything."""
        self.belief = self.extremum = None
        sensor, kalman, tracker = self.sensor, self.filter, self.tracker
        verdict = sensor.read(t, y)
        if self.supervisor and not self.supervisor.trusts_stamp(t):
            self.supervision, self._first = self.supervisor.supervision, None
            return None
        if verdict is REJECT:
            if sensor.is_lost(t, y):
                drive = self._supervise(t, math.nan, drive)
                if kalman:
                    kalman.add(t, math.nan, drive)
            return None
        if verdict is RESTART or self._first is None:
            self._first = t
            for part in (kalman, tracker):
                if part:
                    part.restart(t)
            if self.supervisor:
                self.supervisor.restart()
        drive = self._supervise(t, sensor.reading, drive)
        if kalman and kalman.add(t, sensor.reading, drive):
            if belief := kalman.update(drive):
                self.belief, self.sequence = belief, (self.sequence + 1) % 2**32
                belief.time, belief.sequence, belief.elapsed = t, self.sequence, t - self._first
                if self._config.power_controller.model.frequencies:  # only those keep their place
                    belief.travel = self._drive.travel
            if tracker:
                tracker.relieve(kalman.estimate if kalman.proven else None, kalman.error)
        if tracker:
            self.extremum = tracker.step(t, sensor.reading, drive, t - self._first)
        if kalman is None and self.extremum:
            self.sequence = self.extremum.sequence
        return self.belief if kalman else self.extremum

    def _supervise(self, t: float, y: float, drive: Drive) -> Drive:
        """Returns the drive as the law is to see it."""
        if self.supervisor is None:
            return drive
        command, drive = drive.base, self._drive.follow(t, drive)
        # The limits may have been told wrongly, so a move is judged by its command.
        command = None if drive.base is None else command
        judged = Drive(drive.active, command, push=drive.sent_push, schedule=drive.schedule)
        self.supervisor.step(t, y, judged)
        self.supervision = word = self.supervisor.supervision
        if self.filter and word.state is DamperState.RESTING:
            self.filter.take_as_still()
        return dataclasses.replace(drive, active=False) if word.halts else drive
