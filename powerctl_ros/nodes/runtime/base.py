"""What every node of this package has: parameters, QoS, diagnostics and a tap for recording."""

import copy
import dataclasses
import inspect
import json
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile

from powerctl_ros import msg
from powerctl_ros.config import Config, ConfigError, load_config
from powerctl_ros.config.declaration import changed
from powerctl_ros.config.jobs import Job, for_machine, job_of
from powerctl_ros.config.live import live_values, settings_of
from powerctl_ros.config.own_classes import own_classes
from powerctl_ros.config.schema import CONTROLLERS, NODES
from powerctl_ros.config.unused import unused_settings
from powerctl_ros.control.containment import Failure
from powerctl_ros.recordings.messages import TOPIC_TYPES, fill, read, set_time
from powerctl_ros.safety.ownership import new_signature

from .distribution import require_jazzy
from .inputs import SLOW_PATIENCE, Input
from .packed import MEASUREMENT, Sample
from .parameters import Parameters, is_fixed_at, with_ros_overrides
from .qos import BEST_EFFORT, LATCHED, OVERRIDABLE, RELIABLE

if TYPE_CHECKING:
    from .peers import Peers

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
Status = tuple[bytes, str, Mapping[str, object]]
Tap = Callable[[str, Any], None]

_GRACE = 1.5  # s that a warning must last before it goes to the console
_FAILURE_PERIOD = 0.02  # s
_LOOP_TOPICS = ("measurement", "command", "extremum", "belief", "compensation", "lockstep/")


class PowerctlNode(Node):
    """`kind` is the node's default name, and its block in the configuration.

    `config` (default.yaml if None) is the starting point; ROS parameter overrides go on top.
    `tap(topic, message)` sees each message that the node sends.
    `job` is the one that the config suggests, unless it is given.
    """

    kind = ""

    def __init__(
        self,
        config: Config | None = None,
        tap: Tap | None = None,
        job: Job | None = None,
        **options: Any,
    ) -> None:
        require_jazzy(hasattr(Node, "add_pre_set_parameters_callback"))
        self.config = config or load_config()
        of_ros = self.config.ros_parameters
        own = [Parameter(name, value=value) for node, name, value in of_ros if node == self.kind]
        options["parameter_overrides"] = own + options.get("parameter_overrides", [])
        super().__init__(self.kind, **options)
        # rclpy's logger asks inspect for its caller, and the first such call indexes every module.
        # In mid-run, those 30 to 60 ms would make the commands stale.
        inspect.getmodule(inspect.currentframe())
        self._tap, self.recorded = tap, tap is not None
        self.inputs: list[Input] = []
        self.peers: list[Peers] = []
        self._warning_since, self._last_status, self._logged = 0.0, "", ""
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.settings_due = self.kind in NODES
        if self.settings_due:
            self.config = with_ros_overrides(self, self.kind, self.config)
        self.job = job or job_of(self.config)
        if self.job is Job.MACHINE:
            self.config = for_machine(self.config)
        if self.settings_due:
            Parameters(self, self.kind, self.config, self._parameters_changed)
            self._send_settings = self.sender(msg.Settings, "settings", LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.every(1.0, self.publish_diagnostics)
        self._named_unused: set[str] = set()
        self._name_unused(self.config)
        if self.kind in CONTROLLERS and own_classes(self.config):
            self._send_failure = self.sender(msg.Fault, "controller_fault")
            self.every(_FAILURE_PERIOD, self._tell_failure)

    def sender(self, kind: type, topic: str, qos: QoSProfile = RELIABLE) -> Callable[[Any], None]:
        """A function that publishes a message, or its bytes, on `topic`."""
        qos = self._own_qos(topic, qos)
        publisher = self.create_publisher(kind, topic, qos, qos_overriding_options=OVERRIDABLE)
        publish: Callable[[Any], None] = publisher.publish
        if (tap := self._tap) is None:
            return publish

        def publish_and_tap(message: Any) -> None:
            publish(message)
            tap(topic, message)

        return publish_and_tap

    def signal_sender(self, topic: str, qos: QoSProfile = RELIABLE) -> Callable[[Any], None]:
        """A function that publishes one of the controller's signals on `topic`, under our name."""
        message = _message_type(topic)()
        message.header.frame_id = new_signature(topic)
        send = self.sender(type(message), topic, qos)
        return lambda signal: send(fill(message, signal))

    def listen(
        self, kind: type, topic: str, callback: Any, qos: QoSProfile = RELIABLE, raw: bool = False
    ) -> Any:
        """Subscribe, with the standard QoS overrides. With `raw`, the callback gets bytes."""
        qos = self._own_qos(topic, qos)
        return self.create_subscription(
            kind, topic, callback, qos, qos_overriding_options=OVERRIDABLE, raw=raw
        )

    def take_samples(self, callback: Callable[[Sample], None], prefix: str = "") -> Input:
        """Subscribe to the samples of the one publisher of `measurement`."""

        def on_data(data: bytes) -> None:
            if source.admits((sample := Sample(*MEASUREMENT.unpack(data))).frame):
                callback(sample)

        source = Input(self, msg.Measurement, f"{prefix}measurement", on_data, RELIABLE, raw=True)
        self.inputs.append(source)
        return source

    def take_signals(
        self, topic: str, kind: type, callback: Callable[[Any], None], prefix: str = ""
    ) -> Input:
        """The same for a slow link, whose messages come as signals of that `kind`."""

        def on_message(message: Any) -> None:
            if link.admits(message.header.frame_id.encode()):
                callback(read(kind, message))

        link = Input(
            self, _message_type(topic), prefix + topic, on_message, BEST_EFFORT, SLOW_PATIENCE
        )
        self.inputs.append(link)
        return link

    def follow_settings(self, callback: Callable[[str, Config], None] | None = None) -> None:
        """Take the live changes that the other nodes of the damper announce into `config`.

        `callback(node, config)` also gets what any node announces.
        """

        def on_settings(message: msg.Settings) -> None:
            if configs := self.read_settings(message, self.config):
                self._change(configs[0])
                if callback:
                    callback(message.node, configs[1])

        self.listen(msg.Settings, "settings", on_settings, LATCHED)

    def read_settings(self, message: msg.Settings, config: Config) -> tuple[Config, Config] | None:
        """`config` with the sender's live parameters, and with all of them. None if unfit."""
        try:
            theirs = changed(config, dict(json.loads(message.parameters)))
        except (ConfigError, ValueError, TypeError):
            return None
        if self.rivalry():
            return None
        if message.node in CONTROLLERS and message.node != self.kind:
            config = changed(config, live_values(theirs, (message.node,)))
        return config, theirs

    def rivalry(self) -> str | None:
        """A sentence that names a second publisher of a topic that matters here, if any."""
        return next(filter(None, (item.rivalry() for item in self.inputs)), None)

    def miswiring(self) -> str | None:
        """A sentence that names a wrong type, QoS or clock at the other end of a topic, if any."""
        return next(filter(None, (item.mismatch() for item in self.inputs)), None)

    def absence(self) -> str | None:
        """A sentence that names the nodes of this damper that are gone, if any."""
        return next(filter(None, (item.absence() for item in self.peers)), None)

    def starvation(self) -> str | None:
        """A sentence that names a host that is too busy for this damper, if any."""
        return next(filter(None, (item.starvation() for item in self.peers)), None)

    def destroy_node(self) -> None:
        for item in self.peers:
            item.close()
        super().destroy_node()

    def set_parameters(self, parameter_list: list[Parameter]) -> list[SetParametersResult]:
        return [self.set_parameters_atomically([parameter]) for parameter in parameter_list]

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """As rclpy's, but a read-only parameter may be given its own value, as a dump does."""
        changes = [item for item in parameter_list if not is_fixed_at(self, item)]
        if not changes:
            return SetParametersResult(successful=True)
        return super().set_parameters_atomically(changes)

    def every(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer on the steady clock, which neither /clock nor a clock step can stop."""
        return self.create_timer(period, callback, clock=self._steady)

    def announce_settings(self, time: float) -> None:
        """Publish the parameters that apply from the input at this `time` on."""
        self.settings_due = False
        text = json.dumps(settings_of(self.config, self.kind))
        message = msg.Settings(node=self.kind, parameters=text)
        set_time(message.header.stamp, time)
        self._send_settings(message)

    def reconfigure(self) -> None:
        """Pass a live change of `config` on."""

    def failure(self) -> Failure | None:
        """The mistake of a user's own class that runs in this node, if it has made one."""
        return None

    def status(self) -> Status:
        """Level, message and values for /diagnostics."""
        raise NotImplementedError

    def publish_diagnostics(self) -> None:
        """Publish `status` now, and put a lasting warning on the console."""
        for item in self.inputs:
            item.match_publisher()
        level, message, found = self.status()
        if failure := self.failure():
            level, message = ERROR, f"{failure.cause}: {failure.detail}"
        elif rivalry := self.rivalry():
            ignored = sum(item.ownership.ignored for item in self.inputs)
            found = {**found, "second_publisher": rivalry, "ignored_messages": ignored}
            level, message = ERROR, f"{message}; {rivalry}" if level == ERROR else rivalry
        elif absence := self.absence():
            level, message = ERROR, absence
        elif level != ERROR and (mistake := self.starvation() or self.miswiring()):
            level, message = WARN, mistake
        self._log_status(level, message)
        pairs = [
            KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
            for key, value in found.items()
        ]
        status = DiagnosticStatus(
            level=level,
            name=self.get_fully_qualified_name(),
            message=message,
            hardware_id=self.get_namespace(),
            values=pairs,
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def log_error(self, message: str, prefix: str = "") -> None:
        """Put an error on the console, where the same status will not repeat it."""
        self._logged = message
        self.get_logger().error(prefix + message)

    def _log_status(self, level: bytes, message: str) -> None:
        now = time.monotonic()
        if message != self._last_status:
            self._warning_since, self._last_status = now, message
        if level == OK:
            self._logged = ""
        elif message != self._logged and level == ERROR:
            self.log_error(message)
        elif message != self._logged and now - self._warning_since > _GRACE:
            self._logged = message
            self.get_logger().warning(message)

    def _tell_failure(self) -> None:
        """Repeated for as long as it lasts, so that the coil cannot be armed again meanwhile."""
        if failure := self.failure():
            message = msg.Fault(cause=failure.cause, detail=failure.detail)
            message.header.stamp = self.get_clock().now().to_msg()
            self._send_failure(message)

    def _name_unused(self, config: Config) -> None:
        for name, sentence in unused_settings(config).items():
            if name.startswith(f"{self.kind}.") and name not in self._named_unused:
                self._named_unused.add(name)
                self.get_logger().warning(sentence)

    def _own_qos(self, topic: str, qos: QoSProfile) -> QoSProfile:
        # In lockstep one lost message stops the run, even one sent before discovery had finished.
        if self.config.plant_sim.lockstep and topic.startswith(_LOOP_TOPICS):
            qos = LATCHED
        # rclpy writes overrides into the profile that it is given.
        return copy.copy(qos)

    def _parameters_changed(self, config: Config) -> None:
        self._name_unused(config)
        own = {self.kind: getattr(config, self.kind)}
        self._change(dataclasses.replace(self.config, **own))

    def _change(self, config: Config) -> None:
        if config != self.config:
            self.config, self.settings_due = config, True
            self.reconfigure()


def _message_type(topic: str) -> Any:
    return getattr(msg, TOPIC_TYPES[topic].rpartition("/")[2])


class SequenceCounter:
    """Counts the messages that are missing from a numbered stream."""

    def __init__(self) -> None:
        self.lost = 0
        self.last = -1

    def see(self, sequence: int) -> None:
        """Take the next message's number."""
        if sequence > self.last + 1 > 0:
            self.lost += sequence - self.last - 1
        self.last = sequence
