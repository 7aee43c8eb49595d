"""The identification experiment, run through a plant's ordinary topics."""

from collections.abc import Callable, Sequence
from typing import Any

from powerctl_ros.analysis.commissioning.data import ExperimentLog, RigData, for_experiment
from powerctl_ros.config import Config
from powerctl_ros.msg import Command, Measurement
from powerctl_ros.recordings.messages import seconds
from powerctl_ros.recordings.recorder import Recorder

from .base import OK, PowerctlNode, Status
from .graph import open_graph
from .plan import node_kinds
from .session import recording_tap


class ExperimentNode(PowerctlNode):
    """measurement -> command, in the place of the three controller nodes."""

    kind = "experiment"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.log = ExperimentLog(self.config)
        self._command = Command(reference=self.config.pi_regulator.reference)
        self._send = self.sender(Command, "command")
        self.listen(Measurement, "measurement", self._on_measurement)

    def status(self) -> Status:
        return OK, "identifying", {"elapsed_s": self.log.duration}

    def _on_measurement(self, message: Measurement) -> None:
        command = self._command
        command.header, command.sequence = message.header, message.sequence
        command.voltage = self.log.step(
            seconds(message.header.stamp), message.position, not message.state, message.voltage
        )
        # Left unanswered, a plant in lockstep stays where it is.
        if not (message.lockstep and self.log.experiment.finished):
            self._send(command)


def run_experiment(
    config: Config,
    plant: str,
    ros_args: Sequence[str],
    recorder: Recorder | None,
    progress: Callable[[float], None],
) -> RigData:
    """Arm the plant, run the experiment under its guard, and lower the load again."""
    config, tap = for_experiment(config), recording_tap(recorder)
    with open_graph(config, node_kinds(plant)[:1], ros_args=ros_args, tap=tap) as graph:
        node = ExperimentNode(config, tap, context=graph.context)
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
    return node.log.result(guard.fault if guard else None)
