"""The `estimator` node."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

from std_msgs.msg import Float64

from powerctl_ros import msg
from powerctl_ros.config.jobs import Job
from powerctl_ros.control.containment import Failure
from powerctl_ros.control.jobs import observer_for
from powerctl_ros.control.sensor import Sensor
from powerctl_ros.control.signals import Estimate, Learnt, PlantState
from powerctl_ros.recordings.messages import read_drive
from powerctl_ros.safety.ownership import new_signature

from ..runtime.base import OK, WARN, PowerctlNode, SequenceCounter, Status
from ..runtime.inputs import Input
from ..runtime.packed import MEASUREMENT, Sample
from ..runtime.peers import Peers
from ..runtime.qos import LATCHED
from .applied import Applied
from .learning import Learning
from .schedule_topic import ScheduleTopic
from .sensor_topic import SensorTopic
from .supervising import Supervising

_MOST_WAITING = 200  # samples
_LOOK_PERIOD = 0.1  # s
_LEARNT = [field.name for field in dataclasses.fields(Learnt)[1:-1]]  # the figures
_SOON = 1e-4  # s, by when the command that answers a sample is on its way


class EstimatorNode(PowerctlNode):
    """measurement -> belief, extremum, estimate, supervision, schedule, learnt.

    With a `sensor` it also publishes `measurement`, so that the other nodes, recording and replay
    work as they do with our own plants.

    Samples wait until one of them can change something. That one is answered first, and the filter
    then runs to its end. Under the predictive law, `estimator.method` runs only while someone
    subscribes to `estimate` or `extremum`, or they are recorded. `watcher(estimate)` sees each
    estimate in this process, and counts as neither.
    """

    kind = "estimator"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        config = self.config.estimator
        self.observer, self._sensor = observer_for(self.config, self.job), Sensor(config.wrap)
        self.watcher: Callable[[Estimate], None] | None = None
        self.awaits_recorder = False  # while set, another's samples are not taken up
        self._samples, self._waiting = SequenceCounter(), list[Sample]()
        self._due_at = self._estimate_sent = self._worked_at = -math.inf
        self._timer = self.every(_SOON, self._work)
        self._timer.cancel()
        topics = ("estimate", "extremum", *["belief"] * bool(self.observer.filter))
        self._send = {topic: self.signal_sender(topic) for topic in topics}
        self._tracked_topics = [self.resolve_topic_name(topic) for topic in topics[:2]]
        self._send_barrier = self.sender(msg.Barrier, "lockstep/estimator")
        self.follow_settings()
        self._supervising, self._sampled_at = Supervising(self, self.observer), time.monotonic()
        self._schedule, self._applied = ScheduleTopic(self), Applied(self)
        self._learning = (
            Learning(self, self.observer) if self.config.power_controller.plans_ramps else None
        )
        self._reference = math.nan
        if self.job is Job.RIG:
            self._reference = self.config.pi_regulator.reference
            self.listen(Float64, "reference_in_force", self._on_reference, LATCHED)
        else:
            self.peers = [Peers(self)]
        self._look_around()
        self.every(_LOOK_PERIOD, self._look_around)
        self._source: Input | SensorTopic
        if config.sensor:
            self._send_measurement = self.sender(msg.Measurement, "measurement")
            self._signature, self._adopted = new_signature("measurement").encode(), 0
            self._source = SensorTopic(self, config.sensor, self._adopt, self._sensor)
            self._applied.listen()
        else:
            self._source = self.take_samples(self._on_sample)

    def reconfigure(self) -> None:
        self.observer.configure(self.config)

    def failure(self) -> Failure | None:
        return self.observer.failure

    def status(self) -> Status:
        estimate, gate, schedule = self.observer.estimate, self.observer.gate, self._schedule.source
        if self.awaits_recorder:
            return WARN, "waiting for the recorder", {}
        if silence := self._source.silence() or (schedule and schedule.silence()):
            return WARN, silence, {}
        found: dict[str, object] = {
            "locked": estimate.locked,
            "frequency_hz": estimate.omega / math.tau,
            "amplitude_m": estimate.amplitude,
            "noise_m": estimate.noise,
            "lost_samples": self._samples.lost,
            "non_finite_samples": gate.non_finite,
            "out_of_order_samples": gate.out_of_order,
            "restarts": gate.restarts,
        }
        strays = self._source.caution() if isinstance(self._source, SensorTopic) else None
        if learnt := self.observer.learnt:
            found |= {f"learnt_{name}": getattr(learnt, name) for name in _LEARNT}
        if caution := strays or self._applied.silence() or (learnt and learnt.warning):
            return WARN, caution, found
        return OK, "locked" if estimate.locked else "no oscillation", found

    def miswiring(self) -> str | None:
        found = self._source.mismatch() or super().miswiring()
        return found or self._supervising.enabling.mismatch() or self._applied.rivalry()

    def _on_sample(self, sample: Sample) -> None:
        if (reading := self._sensor.clean(sample.position)) != sample.position:
            sample = sample._replace(position=reading)
        self._queue(sample)

    def _adopt(self, nanoseconds: int, reading: float) -> None:
        if self.awaits_recorder:
            return
        voltage, base = self._applied.latest()
        # A relay that has no command to add them to passes no pushes on.
        idle = (self.config.relay.type and math.isnan(voltage)) or not self._supervising.enabled
        state = PlantState.OFF if idle else PlantState.ACTIVE
        header = *divmod(nanoseconds, 10**9), self._signature
        sample = Sample(*header, self._adopted, state, False, reading, voltage, base)
        self._adopted = (self._adopted + 1) % 2**32
        self._send_measurement(MEASUREMENT.pack(*sample))
        self._queue(sample)

    def _queue(self, sample: Sample) -> None:
        self._waiting.append(sample)
        self._sampled_at = time.monotonic()
        waits = self._worked_at <= sample.time < self._due_at and len(self._waiting) < _MOST_WAITING
        if sample.lockstep:  # nothing else can happen meanwhile
            self._work()
        elif not waits and self._timer.is_canceled():
            self._timer.reset()

    def _look_around(self) -> None:
        self.observer.track(self.recorded or any(map(self.count_subscribers, self._tracked_topics)))
        if self.peers:
            self._work()  # samples whose stamps stand still never fall due, and must be judged
            self._supervising.watch(time.monotonic() - self._sampled_at)

    def _work(self) -> None:
        self._timer.cancel()
        observer, samples, self._waiting = self.observer, self._waiting, []
        for sample in samples:
            self._take(sample)
        if not samples:
            return
        period, self._worked_at = 1 / self.config.estimator.publish_rate, samples[-1].time
        if not 0.0 <= self._worked_at - self._estimate_sent < period:
            self._estimate_sent = self._worked_at
            self._send["estimate"](observer.estimate)
            if self.watcher:
                self.watcher(observer.estimate)
        self._due_at = min(observer.due_at, self._estimate_sent + period)

    def _take(self, sample: Sample) -> None:
        observer, enabled, t = self.observer, self._supervising.enabled, sample.time
        if self.settings_due:
            self.announce_settings(t)
        drive = read_drive(sample.voltage, sample.base_voltage)
        if drive.base is None:
            drive.push = self._applied.push_after(self._samples.last)
            enabled &= self._applied.is_heard
        drive.active = enabled and not sample.state
        drive.reference, drive.schedule = self._reference, self._schedule.at(t)
        drive.others = self._supervising.others
        self._samples.see(sample.sequence)
        observer.step(t, sample.position, drive)
        self._supervising.see(t, enabled)
        if observer.belief:
            self._send["belief"](observer.belief)
            if self._learning:
                self._learning.tell()
        if observer.extremum:
            self._send["extremum"](observer.extremum)
        if sample.lockstep:
            self._send_barrier(msg.Barrier(sample=sample.sequence, sent=observer.sequence))

    def _on_reference(self, message: Float64) -> None:
        self._reference = message.data
