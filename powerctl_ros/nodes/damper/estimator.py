"""The `estimator` node."""

import math
import time
from collections.abc import Callable
from typing import Any

from std_msgs.msg import Float64

from powerctl_ros.config.jobs import Job
from powerctl_ros.config.schema import ADDER
from powerctl_ros.control import signals
from powerctl_ros.control.mixer import Mixer
from powerctl_ros.control.observer import Observer
from powerctl_ros.control.yielding import give_way
from powerctl_ros.msg import (
    Barrier,
    Belief,
    Command,
    Compensation,
    Estimate,
    Extremum,
    Measurement,
    Outlook,
    Plan,
)
from powerctl_ros.recordings import messages
from powerctl_ros.safety.ownership import new_signature

from ..runtime.base import (
    BEST_EFFORT,
    FAST_PATIENCE,
    LATCHED,
    OK,
    RELIABLE,
    WARN,
    PowerctlNode,
    SequenceCounter,
    Status,
)
from ..runtime.inputs import Input
from ..runtime.packed import COMMAND, MEASUREMENT
from ..runtime.peers import Peers
from ..runtime.wiring import second_publisher
from .schedule_topic import ScheduleTopic
from .sensor_topic import SensorTopic
from .supervising import Supervising

_MOST_WAITING = 200  # samples
_LOOK_PERIOD = 0.1  # s
_ADDER_PATIENCE = 0.5  # s; an active adder tells what it applies in every cycle


class EstimatorNode(PowerctlNode):
    """measurement -> belief, outlook, extremum, estimate, supervision, schedule.

    With another `input` or a `sensor` it also publishes `measurement`, so that the other nodes,
    recording and replay work as they do with our own plants.

    Samples wait until one of them can change something. The work on them is then a chore,
    done after the command that answers the last. Under the predictive law, `estimator.method`
    runs only while someone subscribes to `estimate` or `extremum`, or they are recorded.
    `watcher(estimate)` sees each estimate in this process, and counts as neither.
    """

    kind = "estimator"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.observer = Observer(self.config, self.job)
        self._twin = Mixer(self.config)  # plays the pushes where no one tells the input
        self._reference: float | None = None
        self.watcher: Callable[[signals.Estimate], None] | None = None
        self._samples = SequenceCounter()
        self._waiting: list[tuple[Any, ...]] = []
        self._due_at = self._estimate_sent = self._worked_at = -math.inf
        self._estimate, self._extremum, self._belief = Estimate(), Extremum(), Belief()
        self._extremum.header.frame_id = new_signature("extremum")
        self._belief.header.frame_id = new_signature("belief")
        self._send_estimate = self.sender(Estimate, "estimate")
        self._send_extremum = self.sender(Extremum, "extremum")
        self._send_barrier = self.sender(Barrier, "lockstep/estimator")
        self.follow_settings()
        self._supervising, self._sampled_at = Supervising(self, self.observer), time.monotonic()
        if self.job is Job.RIG:
            self.listen(Float64, "reference_in_force", self._on_reference, LATCHED)
        else:
            self.peers = [Peers(self)]
            self.every(_LOOK_PERIOD, lambda: self.soon(self._watch))
        if self.observer.filter:
            self._tracked_topics = [self.resolve_topic_name(n) for n in ("estimate", "extremum")]
            self._look_for_listeners()
            self.every(_LOOK_PERIOD, lambda: self.soon(self._look_for_listeners))
            self._send_belief = self.sender(Belief, "belief")
        self._outlook: Outlook | None = None
        if self.observer.filter and self.config.power_controller.model.frequencies:
            self._outlook, self._send_outlook = Outlook(), self.sender(Outlook, "outlook")
            self._outlook.header.frame_id = new_signature("outlook")
        self._schedule = ScheduleTopic(self)
        self._listens_to_pushes, self._adopted = False, 0
        self._applied, self._applied_at = (math.nan, math.nan), -math.inf
        self._has_adder = False
        self.awaits_recorder = False  # while set, another's samples are not taken up
        self._source: Input | SensorTopic
        if self.config.estimator.input == "measurement" and not self.config.estimator.sensor:
            self._source = self.depend_on(
                Measurement, "measurement", self._on_measurement, RELIABLE, FAST_PATIENCE, raw=True
            )
            return
        self._send_measurement = self.sender(Measurement, "measurement")
        self._signature = new_signature("measurement").encode()
        self._source = SensorTopic(self, self.config.estimator.sensor, self._adopt)
        self._has_adder = self.config.relay.type == ADDER
        self.listen(Command, "applied", self._on_applied, raw=True)
        self._listen_to_pushes()

    def reconfigure(self) -> None:
        self.observer.configure(self.config)
        self._twin.configure(self.config)

    def status(self) -> Status:
        estimate, gate = self.observer.estimate, self.observer.sensor.gate
        schedule = self._schedule.source
        if self.awaits_recorder:
            return WARN, "waiting for the recorder", {}
        if silence := self._source.silence() or (schedule and schedule.silence()):
            return WARN, silence, {}
        found = {
            "locked": estimate.locked,
            "frequency_hz": estimate.omega / math.tau,
            "amplitude_m": estimate.amplitude,
            "noise_m": estimate.noise,
            "lost_samples": self._samples.lost,
            "non_finite_samples": gate.non_finite,
            "out_of_order_samples": gate.out_of_order,
            "restarts": gate.restarts,
        }
        if isinstance(self._source, SensorTopic) and (caution := self._source.caution()):
            return WARN, caution, found
        if self._has_adder and math.isnan(self._applied[0]):
            topic = self.resolve_topic_name("applied")
            remedy = "activate the adder and the controller in front of it, as a group"
            return WARN, f"idle: waiting for {topic}; {remedy}", found
        return OK, "locked" if estimate.locked else "no oscillation", found

    def miswiring(self) -> str | None:
        found = self._source.mismatch() or super().miswiring()
        found = found or self._supervising.enabling.mismatch()
        return found or (second_publisher(self, "applied") if self._has_adder else None)

    def _on_measurement(self, data: bytes) -> None:
        sample = MEASUREMENT.unpack(data)
        if isinstance(self._source, Input) and not self._source.admits(sample[2]):
            return
        waiting = self._waiting
        waiting.append(sample)
        self._sampled_at = time.monotonic()
        if sample[5] or (math.isnan(sample[7] + sample[8]) and not sample[4]):
            # In lockstep nothing else can happen meanwhile. With the input unknown, each sample
            # must meet the compensations that had come by its time.
            self.when_free(self._work)
        elif len(waiting) >= _MOST_WAITING or not (
            self._worked_at <= sample[0] + sample[1] / 1e9 < self._due_at
        ):
            self.soon(self._work)

    def _watch(self) -> None:
        """Samples whose stamps stand still never fall due, and the supervisor must see them."""
        self.when_free(self._work)
        self._supervising.watch(time.monotonic() - self._sampled_at)
        if "relay" in self.peers[0].gone:
            self._applied = math.nan, math.nan

    def _work(self) -> None:
        with self.working():
            self._take_samples()

    def _take_samples(self) -> None:
        observer, samples = self.observer, self._waiting
        self._waiting = []
        for sec, nanosec, _, sequence, state, lockstep, y, voltage, base in samples:
            if self.settings_due:
                self.announce_settings(sec, nanosec)
            self._samples.see(sequence)
            t = sec + nanosec / 1e9
            active = (enabled := self._supervising.enabled) and not state
            drive = messages.read_drive(active, voltage, base, self._twin.push, self._reference)
            drive.schedule = self._schedule.at(t)
            if drive.base is None or drive.total is None:
                self._twin.play(t, y, t)
            observer.step(t, y, drive)
            self._twin.allowed = observer.supervision.allowed
            self._supervising.see(t, enabled)
            give_way()
            if observer.belief is not None:
                messages.fill_belief(self._belief, observer.belief)
                give_way()
                self._send_belief(self._belief)
                give_way()
                if self._outlook:
                    self._send_outlook(messages.fill_outlook(self._outlook, observer.belief))
            if observer.extremum is not None:
                self._send_extremum(messages.fill_extremum(self._extremum, observer.extremum))
            if lockstep:
                self._send_barrier(Barrier(sample=sequence, sent=observer.sequence))
        if not samples:
            return
        period, self._worked_at = 1 / self.config.estimator.publish_rate, t
        if not 0.0 <= t - self._estimate_sent < period:
            self._estimate_sent = t
            messages.fill_estimate(self._estimate, observer.estimate)
            give_way()
            self._send_estimate(self._estimate)
            give_way()
            if self.watcher:
                self.watcher(observer.estimate)
        self._due_at = min(observer.due_at, self._estimate_sent + period)
        if math.isnan(voltage + base):
            self._listen_to_pushes()

    def _look_for_listeners(self) -> None:
        self.observer.track(self.recorded or any(map(self.count_subscribers, self._tracked_topics)))

    def _listen_to_pushes(self) -> None:
        """Only where no one tells the input: on a slow link, they would be sent twice."""
        if not self._listens_to_pushes:
            self._listens_to_pushes = True
            self.listen(Compensation, "compensation", self._on_compensation, BEST_EFFORT)
            self.listen(Plan, "push_plan", self._on_plan, BEST_EFFORT)

    def _on_compensation(self, message: Compensation) -> None:
        self._twin.receive(messages.read_compensation(message))

    def _on_plan(self, message: Plan) -> None:
        self._twin.receive(messages.read_plan(message))

    def _on_reference(self, message: Float64) -> None:
        self._reference = messages.known(message.data)

    def _on_applied(self, data: bytes) -> None:
        *_, total, push, _, _ = COMMAND.unpack(data)
        self._applied, self._applied_at = (total, total - push), time.monotonic()

    def _adopt(self, nanoseconds: int, reading: float) -> None:
        if self.awaits_recorder:
            return
        sec, nanosec = divmod(nanoseconds, 10**9)
        if self._has_adder and time.monotonic() - self._applied_at > _ADDER_PATIENCE:
            self._applied = math.nan, math.nan
        # A relay that has no command to add them to passes no pushes on.
        idle = self.config.relay.type and math.isnan(self._applied[0])
        state = Measurement.OFF if idle or not self._supervising.enabled else Measurement.ACTIVE
        fields = self._adopted, state, False, reading, *self._applied
        self._adopted = (self._adopted + 1) % 2**32
        data = MEASUREMENT.pack(sec, nanosec, self._signature, *fields)
        self._send_measurement(data)
        self._on_measurement(data)
