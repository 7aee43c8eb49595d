"""One run of the whole graph in this process, watched and measured."""

import dataclasses
import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node

from powerctl_ros import msg
from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.control.signals import Belief, Compensation, PlantState
from powerctl_ros.recordings.messages import read
from powerctl_ros.recordings.recorder import Recorder
from powerctl_ros.runs.trace import Trace

from ..runtime.base import Tap
from ..runtime.qos import LATCHED, RELIABLE
from ..startup.graph import Graph, open_graph, recording_tap
from ..startup.plan import node_kinds
from .plant_sim import PlantSimNode

_MOST_OVERRUNS = 0.1  # of the samples; an idle host stays well under that


@dataclasses.dataclass(frozen=True)
class Session:
    """`timing` holds the figures that only a live run has."""

    trace: Trace
    timing: dict[str, Any]
    interrupted: bool

    @property
    def warnings(self) -> list[str]:
        """What the user should know of that timing."""
        overruns, samples = self.timing.get("overruns", 0), self.trace.samples
        if overruns <= _MOST_OVERRUNS * samples:
            return []
        return [
            f"this host was too busy: {overruns} of {samples} samples came late, and so did their "
            "commands; end other work, or run with --priority"
        ]


def run_session(
    config: Config,
    plant: str,
    duration: float,
    *,
    side: str = "both",
    arm: bool = False,
    network: str | None = None,
    ros_args: Sequence[str] = (),
    recorder: Recorder | None = None,
    progress: Callable[[float], None] | None = None,
) -> Session:
    """Run for `duration` seconds of rig time, or until a signal or a fault ends it."""
    if plant == "sim":
        settings = dataclasses.replace(config.plant_sim, duration=duration)
        config = dataclasses.replace(config, plant_sim=settings)
    rate = (config.plant_sim if plant == "sim" else config.voice_coil_driver).sample_rate
    trace = Trace(rate, config.power_controller.start_time)
    tap, link = recording_tap(recorder), side == "fast"
    with open_graph(
        config, node_kinds(plant, side), ros_args=ros_args, tap=tap, network=network
    ) as graph:
        node = graph.plant
        assert node is not None
        graph.add("monitor", _monitor(graph, trace, tap if link else None))
        node.watcher = trace.add
        graph.nodes["estimator"].watcher = trace.add_estimate
        graph.start(arm, link=link)
        began, cpu = time.monotonic(), time.process_time()

        def done() -> bool:
            if progress:
                progress(node.timing.samples / rate)
            guard = node.guard
            ended = guard and (guard.state is PlantState.OFF or getattr(node, "stuck", None))
            if guard and ended and (guard.fault or guard.notice):
                return True
            if isinstance(node, PlantSimNode):
                return node.finished
            return time.monotonic() - began >= duration

        graph.spin_until(done)
        # The descent is no part of the figures.
        node.watcher = None
        wall = max(time.monotonic() - began, 1e-9)
        if isinstance(node, PlantSimNode) and node.finished:
            wall = node.wall_time
        timing = {
            "samples_per_second": node.timing.samples / wall,
            **node.timing.percentiles(),
            "cpu_fraction": (time.process_time() - cpu) / wall,
            "commands": node.timing.commands,
            **node.counters(),
        }
        graph.park()
        if node.guard and node.guard.fault:
            trace.faults.append(node.guard.fault)
    if node.guard and node.guard.notice and not trace.faults:
        raise RunFailed(node.guard.notice)
    return Session(trace, timing, graph.interrupted)


def _monitor(graph: Graph, trace: Trace, far_tap: Tap | None) -> Node:
    """`far_tap` gets what a power controller in another process sends."""

    def on_compensation(message: msg.Compensation) -> None:
        trace.add_compensation(read(Compensation, message))
        if far_tap:
            far_tap("compensation", message)

    def on_settings(message: msg.Settings) -> None:
        if far_tap and message.node not in graph.nodes:
            far_tap("settings", message)

    node = Node("monitor", context=graph.context, start_parameter_services=False)
    node.create_subscription(msg.Compensation, "compensation", on_compensation, RELIABLE)
    node.create_subscription(
        msg.Belief, "belief", lambda m: trace.add_belief(read(Belief, m)), RELIABLE
    )
    node.create_subscription(msg.Settings, "settings", on_settings, LATCHED)
    return node
