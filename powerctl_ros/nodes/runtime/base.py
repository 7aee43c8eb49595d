"""What every node of this package has: parameters, QoS, diagnostics and a tap for recording."""

import contextlib
import copy
import dataclasses
import inspect
import json
import time
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions, QoSPolicyKind

from powerctl_ros.config import Config, ConfigError, load_config
from powerctl_ros.config.declaration import changed
from powerctl_ros.config.jobs import Job, for_machine, job_of
from powerctl_ros.config.live import live_values, settings_of
from powerctl_ros.config.schema import CONTROLLERS, NODES
from powerctl_ros.control.yielding import give_way
from powerctl_ros.msg import Settings

from .chores import Chore, Chores, TimedChores
from .distribution import require_jazzy
from .inputs import Input
from .parameters import Parameters, is_fixed_at, with_ros_overrides

if TYPE_CHECKING:
    from .peers import Peers

# Half a second of samples, so that a pause of the host loses none.
RELIABLE = QoSProfile(depth=1000)
# On a lossy link a repeated push would come too late, and hold up the next one too.
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LATEST = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
Status = tuple[bytes, str, Mapping[str, object]]
Tap = Callable[[str, Any], None]

# Seconds of silence after which a node warns, and another publisher may take the topic over.
FAST_PATIENCE, SLOW_PATIENCE = 1.0, 3.0

_GRACE = 1.5  # s that a warning must last before it goes to the console
_LOOP_TOPICS = (
    "measurement",
    "command",
    "extremum",
    "belief",
    "outlook",
    "compensation",
    "lockstep/",
)
_OVERRIDABLE = QoSOverridingOptions(
    [
        QoSPolicyKind.HISTORY,
        QoSPolicyKind.DEPTH,
        QoSPolicyKind.RELIABILITY,
        QoSPolicyKind.DURABILITY,
    ]
)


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
        self._put_off: list[Chore] | None = None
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
            self._send_settings = self.sender(Settings, "settings", LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.soon = (Chores.of_context.get(self.context) or TimedChores(self.every)).add
        self.every(1.0, lambda: self.soon(self.publish_diagnostics))

    def sender(self, kind: type, topic: str, qos: QoSProfile = RELIABLE) -> Callable[[Any], None]:
        """A function that publishes a message, or its bytes, on `topic`."""
        qos = self._own_qos(topic, qos)
        publisher = self.create_publisher(kind, topic, qos, qos_overriding_options=_OVERRIDABLE)
        publish: Callable[[Any], None] = publisher.publish
        if (tap := self._tap) is None:
            return publish

        def publish_and_tap(message: Any) -> None:
            publish(message)
            tap(topic, message)

        return publish_and_tap

    def listen(
        self, kind: type, topic: str, callback: Any, qos: QoSProfile = RELIABLE, raw: bool = False
    ) -> Any:
        """Subscribe, with the standard QoS overrides. With `raw`, the callback gets bytes."""
        qos = self._own_qos(topic, qos)
        return self.create_subscription(
            kind, topic, callback, qos, qos_overriding_options=_OVERRIDABLE, raw=raw
        )

    def depend_on(
        self,
        kind: type,
        topic: str,
        callback: Any,
        qos: QoSProfile,
        patience: float,
        raw: bool = False,
    ) -> Input:
        """Subscribe to a topic that must have one publisher."""
        self.inputs.append(Input(self, kind, topic, callback, qos, patience, raw))
        return self.inputs[-1]

    def follow_settings(self, callback: Callable[[str, Config], None] | None = None) -> None:
        """Take the live changes that the other nodes of the damper announce into `config`.

        `callback(node, config)` also gets what any node announces.
        """

        def on_settings(message: Settings) -> None:
            if configs := self.read_settings(message, self.config):
                self._change(configs[0])
                if callback:
                    callback(message.node, configs[1])

        self.listen(Settings, "settings", lambda m: self.when_free(lambda: on_settings(m)), LATCHED)

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        """Callbacks may run while this block gives way. What they pass to `when_free` waits."""
        self._put_off = put_off = list[Chore]()
        try:
            yield
        finally:
            self._put_off = None
        for chore in put_off:
            chore()

    def when_free(self, chore: Chore) -> None:
        """Do `chore` now, or at the end of the `working` block that it has interrupted."""
        if self._put_off is None:
            chore()
        else:
            self._put_off.append(chore)

    def read_settings(self, message: Settings, config: Config) -> tuple[Config, Config] | None:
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

    def announce_settings(self, sec: int, nanosec: int) -> None:
        """Publish the parameters that apply from the input with this stamp on."""
        self.settings_due = False
        text = json.dumps(settings_of(self.config, self.kind))
        message = Settings(node=self.kind, parameters=text)
        message.header.stamp.sec, message.header.stamp.nanosec = sec, nanosec
        self._send_settings(message)

    def reconfigure(self) -> None:
        """Pass a live change of `config` on."""

    def status(self) -> Status:
        """Level, message and values for /diagnostics."""
        raise NotImplementedError

    def publish_diagnostics(self) -> None:
        """Publish `status` now, and put a lasting warning on the console."""
        for item in self.inputs:
            item.match_publisher()
            give_way()
        level, message, found = self.status()
        give_way()
        if rivalry := self.rivalry():
            ignored = sum(item.ownership.ignored for item in self.inputs)
            found = {**found, "second_publisher": rivalry, "ignored_messages": ignored}
            level, message = ERROR, f"{message}; {rivalry}" if level == ERROR else rivalry
        elif absence := self.absence():
            level, message = ERROR, absence
        elif level != ERROR and (mistake := self.starvation() or self.miswiring()):
            level, message = WARN, mistake
        self._log_status(level, message)
        give_way()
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
        give_way()
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        give_way()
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

    def _own_qos(self, topic: str, qos: QoSProfile) -> QoSProfile:
        # In lockstep one lost message stops the run, even one sent before discovery had finished.
        if self.config.plant_sim.lockstep and topic.startswith(_LOOP_TOPICS):
            qos = LATCHED
        # rclpy writes overrides into the profile that it is given.
        return copy.copy(qos)

    def _parameters_changed(self, config: Config) -> None:
        own = {self.kind: getattr(config, self.kind)}
        self.when_free(lambda: self._change(dataclasses.replace(self.config, **own)))

    def _change(self, config: Config) -> None:
        if config != self.config:
            self.config, self.settings_due = config, True
            self.reconfigure()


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
