"""The identification experiment, run through a plant's ordinary topics."""

from collections.abc import Callable, Sequence
from typing import Any

from powerctl_ros.commissioning.coil.data import ExperimentLog, for_experiment
from powerctl_ros.commissioning.experiment_file import OnRow
from powerctl_ros.commissioning.record import Record
from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.jobs import Job
from powerctl_ros.msg import Command, Measurement
from powerctl_ros.recordings.recorder import Recorder
from powerctl_ros.safety.ownership import new_signature
from powerctl_ros.safety.travel import check_reference

from ..runtime.base import FAST_PATIENCE, OK, RELIABLE, PowerctlNode, Status
from ..runtime.packed import COMMAND, MEASUREMENT
from ..startup.graph import open_graph, recording_tap
from ..startup.plan import node_kinds


class ExperimentNode(PowerctlNode):
    """measurement -> command, in the place of the three controller nodes."""

    kind = "experiment"

    def __init__(self, *args: Any, on_row: OnRow | None = None, **options: Any) -> None:
        super().__init__(*args, **options)
        self.log = ExperimentLog(self.config, on_row)
        self._signature = new_signature("command").encode()
        self._send = self.sender(Command, "command")
        self._input = self.depend_on(
            Measurement, "measurement", self._on_measurement, RELIABLE, FAST_PATIENCE, raw=True
        )

    def status(self) -> Status:
        return OK, "identifying", {"elapsed_s": self.log.duration}

    def _on_measurement(self, data: bytes) -> None:
        sec, nanosec, frame, sequence, state, lockstep, y, applied, _ = MEASUREMENT.unpack(data)
        if not self._input.admits(frame):
            return
        voltage = self.log.step(sec + nanosec / 1e9, y, not state, applied)
        # Left unanswered, a plant in lockstep stays where it is.
        if not (lockstep and self.log.experiment.finished):
            fields = sequence, 0, False, voltage, 0.0, 0.0, self.config.pi_regulator.reference
            self._send(COMMAND.pack(sec, nanosec, self._signature, *fields))


def run_experiment(
    config: Config,
    plant: str,
    ros_args: Sequence[str],
    recorder: Recorder | None,
    progress: Callable[[float], None],
    on_row: OnRow | None = None,
    network: str | None = None,
) -> Record:
    """Arm the plant, run the experiment under its guard, and lower the load again."""
    config, tap = for_experiment(config), recording_tap(recorder)
    check_reference(config, node_kinds(plant)[0])
    with open_graph(
        config, node_kinds(plant)[:1], ros_args=ros_args, tap=tap, network=network
    ) as graph:
        node = ExperimentNode(config, tap, job=Job.RIG, on_row=on_row, context=graph.context)
        graph.add(node.kind, node)
        graph.start(arm=True)
        guard = graph.plant.guard if graph.plant else None

        def done() -> bool:
            progress(node.log.duration)
            return (
                guard is None
                or guard.fault is not None
                or node.log.experiment.finished
                or not guard.armed
            )

        graph.spin_until(done)
    if guard and guard.notice:
        raise RunFailed(guard.notice)
    return node.log.result(guard.fault if guard else None)
