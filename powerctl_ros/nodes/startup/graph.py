"""Several nodes in one process: start-up, spinning, signals, and a safe end."""

import contextlib
import gc
import os
import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import serialize_message
from rclpy.signals import SignalHandlerOptions

from powerctl_ros.boards import BoardError
from powerctl_ros.boards.board import one_line
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.jobs import Job
from powerctl_ros.control.signals import PlantState
from powerctl_ros.recordings.messages import TOPIC_TYPES
from powerctl_ros.recordings.recorder import Recorder
from powerctl_ros.safety.travel import check_reference

from ..damper.estimator import EstimatorNode
from ..damper.power_controller import PowerControllerNode
from ..external.compensation_holder import CompensationHolderNode
from ..external.relay import RelayNode
from ..rig.pi_regulator import PiRegulatorNode
from ..rig.plant import PlantNode
from ..rig.plant_sim import PlantSimNode
from ..rig.voice_coil_driver import VoiceCoilDriverNode
from ..runtime.base import PowerctlNode, Tap
from ..runtime.distribution import require_jazzy
from ..runtime.transport import udp_only
from .network import discovery_for, reach
from .plan import PLANTS, RECORDER, job_among

# The regulator comes before the estimator, so that it is the first to get each sample.
NODE_TYPES = (
    PiRegulatorNode,
    CompensationHolderNode,
    RelayNode,
    EstimatorNode,
    PowerControllerNode,
    PlantSimNode,
    VoiceCoilDriverNode,
)
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_POLL = 0.05  # s between looks at a stop condition
_MATCH_TIME = 0.5  # s for other processes' side of discovery to catch up with ours
_LINK_MATCH_TIME = 5.0  # s for the same over a lossy link, where DDS retries once a second


def make_executor(context: Any) -> Any:
    """The events executor, at half the cost of the classic one, where rclpy has it."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def recording_tap(recorder: Recorder | None) -> Tap | None:
    """A tap that hands our topics to `recorder`."""
    if recorder is None:
        return None

    def tap(topic: str, message: Any) -> None:
        if topic in TOPIC_TYPES:
            data = message if isinstance(message, bytes) else serialize_message(message)
            recorder.write(topic, time.time_ns(), data)

    return tap


def _is_recorded(node: PowerctlNode, topic: str) -> bool:
    return any(end.node_name == RECORDER for end in node.get_subscriptions_info_by_topic(topic))


class Graph:
    """The running nodes. Get one from `open_graph`."""

    def __init__(self, context: Any) -> None:
        self.context = context
        self.executor = make_executor(context)
        self.nodes: dict[str, Any] = {}
        self.plant: PlantNode | None = None
        self.interrupted = False

    def add(self, name: str, node: Any) -> None:
        """Spin `node` too, and destroy it at the end."""
        self.nodes[name] = node
        self.executor.add_node(node)
        if isinstance(node, PlantNode):
            self.plant = node

    def spin_until(self, done: Callable[[], object], *, despite_signals: bool = False) -> None:
        """Run callbacks until `done()`, or until a signal comes."""
        spin_once, clock = self.executor.spin_once, time.monotonic
        while not (done() or (self.interrupted and not despite_signals)):
            look_again = clock() + _POLL
            while clock() < look_again:
                spin_once(_POLL)

    def spin_for(self, seconds: float) -> None:
        """Run callbacks for a while."""
        end = time.monotonic() + seconds
        self.spin_until(lambda: time.monotonic() >= end)

    def start(self, arm: bool = False, recorder: bool = False, link: bool = False) -> None:
        """Start the plant once the nodes that it needs, and the recorder if any, can hear it.

        `link` means that the power controller is on another machine.
        """
        # What start-up made never dies, so no later collection need walk it.
        gc.collect()
        gc.freeze()
        plant = self.plant
        if plant is None:
            if recorder and "estimator" in self.nodes:
                self._await_recorder(self.nodes["estimator"])
            return
        # The real driver can start at once: its guard does the waiting.
        needs = ["command"] if isinstance(plant, PlantSimNode) else []
        if needs and plant.config.plant_sim.guard.compensator_timeout < 1e9:
            needs += ["extremum", "compensation"]

        def ready() -> bool:
            missing = [
                f"a publisher of {topic}" for topic in needs if not plant.count_publishers(topic)
            ]
            if recorder and not _is_recorded(plant, plant.resolve_topic_name("measurement")):
                missing.append("the recorder")
            if needs and plant.rivalry():
                missing.append("the second publisher to end")
            plant.waiting_for = " and ".join(missing) or None
            return not missing

        self.spin_until(ready)
        if link and "compensation" in needs:
            # Until then the PI would be alone, and it diverges.
            plant.waiting_for = "the other machine to find this one"
            plant.get_logger().info(f"waiting {_LINK_MATCH_TIME:g} s for {plant.waiting_for}")
            self.spin_for(_LINK_MATCH_TIME)
        else:
            self.spin_for(_MATCH_TIME if recorder or len(self.nodes) < 4 else _POLL)
        self.spin_until(ready)
        if not self.interrupted:
            plant.start(arm)

    def _await_recorder(self, estimator: EstimatorNode) -> None:
        """A bag that began in mid-run would not replay exactly."""
        names = (end.topic_name for node in self.nodes.values() for end in node.publishers)
        topics = [name for name in names if name.rpartition("/")[2] in TOPIC_TYPES]
        estimator.awaits_recorder = True
        self.spin_until(lambda: all(_is_recorded(estimator, topic) for topic in topics))
        self.spin_for(_MATCH_TIME)
        estimator.awaits_recorder = False

    def park(self) -> None:
        """Lower a real load, with the nodes still running."""
        plant = self.plant
        if isinstance(plant, VoiceCoilDriverNode) and (guard := plant.guard):
            plant.stop()
            self.spin_until(
                lambda: guard.state is PlantState.OFF or plant.stuck, despite_signals=True
            )
        if plant:
            plant.report()


@contextlib.contextmanager
def open_graph(
    config: Config,
    kinds: Sequence[str],
    *,
    ros_args: Sequence[str] = (),
    tap: Tap | None = None,
    axes: Mapping[str, Config] | None = None,
    job: Job | None = None,
    network: str | None = None,
) -> Iterator[Graph]:
    """Create the nodes `kinds`. However the block ends, a real load is lowered first.

    `axes` are the relay's. Unless given, the `job` is the one that these nodes or the config
    suggest, and the `network` is the host where the real coil is among them.
    An exception in a callback comes out as `RunFailed`.
    """
    require_jazzy()
    for plant in PLANTS:
        if plant in kinds and "pi_regulator" in kinds:
            check_reference(config, plant)
    drives_coil, job = "voice_coil_driver" in kinds, job or job_among(kinds)
    os.environ.update(discovery_for(network or ("host" if drives_coil else "subnet"), os.environ))
    os.environ.update(udp_only(os.environ))
    context = rclpy.Context()
    try:
        # rclpy's own handlers would shut ROS down under the nodes while they still have work.
        rclpy.init(
            args=list(ros_args), context=context, signal_handler_options=SignalHandlerOptions.NO
        )
    except Exception as error:
        raise ConfigError(f"ROS did not start: {one_line(error)}") from None
    graph = Graph(context)

    def interrupt(*_: object) -> None:
        graph.interrupted = True

    handlers = [signal.signal(number, interrupt) for number in _SIGNALS]
    failure = None
    try:
        node_type: type[PowerctlNode]
        for node_type in NODE_TYPES:
            if node_type.kind in kinds:
                own = {"axes": axes} if node_type is RelayNode else {}
                graph.add(node_type.kind, node_type(config, tap, job=job, context=context, **own))
        if drives_coil:
            graph.nodes["voice_coil_driver"].get_logger().info(reach(os.environ))
        yield graph
        graph.park()
    except (ConfigError, BoardError, RunFailed):
        raise
    except Exception as error:
        failure = one_line(error)
        raise RunFailed(f"a node failed, and the run was stopped: {failure}") from error
    finally:
        if graph.plant:
            graph.plant.close(failure)
        graph.executor.shutdown()
        for node in graph.nodes.values():
            node.destroy_node()
        context.try_shutdown()
        gc.unfreeze()
        for number, handler in zip(_SIGNALS, handlers, strict=True):
            signal.signal(number, handler)
