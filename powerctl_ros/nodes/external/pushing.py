"""The experiment on an external machine, through the relay or the compensation holder."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from powerctl_ros.commissioning.experiment_file import OnRow
from powerctl_ros.commissioning.machine.pushes import RandomPushes
from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.jobs import Job
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control.signals import Compensation
from powerctl_ros.msg import Compensation as CompensationMessage
from powerctl_ros.msg import Measurement
from powerctl_ros.recordings.messages import fill_compensation
from powerctl_ros.recordings.recorder import Recorder
from powerctl_ros.safety.ownership import new_signature

from ..runtime.base import FAST_PATIENCE, OK, RELIABLE, PowerctlNode, Status
from ..runtime.packed import MEASUREMENT
from ..startup.graph import open_graph, recording_tap
from ..startup.plan import node_kinds

_FIRST_SAMPLES = 20  # from which the sensor's rate is taken
_RENEWAL = 0.2  # s; a push outlasts this node by twice that at most
_JUMP = 0.5  # s; a stamp that is earlier by more than this is not just out of order
_PATIENCE = 15.0  # s without a sample


class PushingNode(PowerctlNode):
    """measurement -> compensation, in the place of the power controller."""

    kind = "experiment"

    def __init__(
        self, config: Config, duration: float, on_row: OnRow, *args: Any, **options: Any
    ) -> None:
        super().__init__(config, *args, **options)
        self.elapsed, self._duration = 0.0, duration
        self._on_row, self._before = on_row, (-math.inf, math.nan)  # the last time and reading
        self._first_times: list[float] = []
        self._pushes: RandomPushes | None = None
        self._last = Compensation(-math.inf, 0, 0.0, 0.0, 0.0)
        self._held = self._start = self._dt = 0.0
        self._message = CompensationMessage()
        self._message.header.frame_id = new_signature("compensation")
        self._send = self.sender(CompensationMessage, "compensation")
        self.samples = self.depend_on(
            Measurement, "measurement", self._on_measurement, RELIABLE, FAST_PATIENCE, raw=True
        )

    def status(self) -> Status:
        return OK, "identifying", {"elapsed_s": self.elapsed}

    def _on_measurement(self, data: bytes) -> None:
        sec, nanosec, frame, _, idle, _, y, total, base = MEASUREMENT.unpack(data)
        t, last = sec + nanosec / 1e9, self._last
        if not self.samples.admits(frame):
            return
        if t < self._before[0] - _JUMP:
            raise RunFailed("the experiment stopped: the sensor's time started over; run it again")
        if self._first_times:  # a sample tells the input since the one before
            pushed = total - base if math.isfinite(total) else self._held * (not idle)
            self._on_row(self._before[0], pushed, self._before[1])
        self._before, self._held = (t, y), last.voltage
        if self._pushes is None:
            self._first_times.append(t)
            if len(self._first_times) < _FIRST_SAMPLES:
                return
            self._start, self._dt = t, float(np.median(np.diff(self._first_times)))
            limit = self.config.power_controller.max_voltage
            self._pushes = RandomPushes(limit, self._duration, max(self._dt, 1e-4))
        self.elapsed = t - self._start
        level, renewal = self._pushes.at(self.elapsed), max(_RENEWAL, 2 * self._dt)
        if level != last.voltage or t >= last.time + renewal:
            self._last = Compensation(t, last.sequence + 1, level, t, t + 2 * renewal)
            self._send(fill_compensation(self._message, self._last))


def push_machine(
    config: Config,
    limit: float,
    duration: float,
    ros_args: Sequence[str],
    recorder: Recorder | None,
    progress: Callable[[float], None],
    on_row: OnRow,
) -> None:
    """Push at random within `limit` for `duration` s, and give each sample to `on_row`."""
    config = with_overrides(
        config,
        {
            "power_controller.max_voltage": limit,
            "relay.shaper": "none",
            "power_controller.hold": "levels",
        },
    )
    tap, kinds = recording_tap(recorder), node_kinds("external", "fast", config.relay.type)
    with open_graph(config, kinds, ros_args=ros_args, tap=tap, job=Job.EXPERIMENT) as graph:
        graph.spin_for(1.0)
        if graph.nodes["estimator"].count_publishers("compensation"):
            raise RunFailed("a damper is running in this namespace; end it before the experiment")
        node = PushingNode(config, duration, on_row, tap, Job.EXPERIMENT, context=graph.context)
        graph.add(node.kind, node)

        def done() -> bool:
            progress(node.elapsed)
            return node.elapsed >= duration or node.samples.silent_for > _PATIENCE

        graph.spin_until(done)
        if node.elapsed < duration:
            cause = (
                "it was interrupted" if graph.interrupted else graph.nodes["estimator"].status()[1]
            )
            raise RunFailed(f"the experiment stopped: {cause}")
