"""The identification experiment, run through the ordinary topics of the rig or of a machine."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from powerctl_ros import msg
from powerctl_ros.commissioning.experiment import Experiment
from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.jobs import Job
from powerctl_ros.control.signals import Compensation
from powerctl_ros.recordings.recorder import Recorder
from powerctl_ros.safety.ownership import new_signature
from powerctl_ros.safety.travel import check_reference

from .runtime.base import OK, PowerctlNode, Status
from .runtime.packed import COMMAND, Sample
from .startup.graph import open_graph, recording_tap
from .startup.plan import node_kinds

_RENEWAL = 0.2  # s; a push outlasts this node by twice that at most
_PATIENCE = 15.0  # s without a machine's sample


class ExperimentNode(PowerctlNode):
    """measurement -> the rig's command, or a machine's compensation, in the damper's place."""

    kind = "experiment"

    def __init__(self, experiment: Experiment, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._experiment, self._time = experiment, math.inf
        if self.job is Job.RIG:
            self._send, self._answer = self.sender(msg.Command, "command"), self._command
            self._signature = new_signature("command").encode()
        else:
            self._send, self._answer = self.signal_sender("compensation"), self._push
            self._last = Compensation(-math.inf, 0, 0.0, 0.0, 0.0)
        self.samples = self.take_samples(self._on_sample)

    def status(self) -> Status:
        return OK, "identifying", {"elapsed_s": self._experiment.elapsed}

    def _on_sample(self, sample: Sample) -> None:
        told = not sample.state, sample.voltage, sample.base_voltage
        self._answer(sample, self._experiment.step(sample.time, sample.position, *told))

    def _command(self, sample: Sample, voltage: float) -> None:
        # Left unanswered, a plant in lockstep stays where it is.
        if not (sample.lockstep and self._experiment.finished):
            header = sample.sec, sample.nanosec, self._signature, sample.sequence
            reference = self.config.pi_regulator.reference
            self._send(COMMAND.pack(*header, 0, False, voltage, 0.0, 0.0, reference))

    def _push(self, sample: Sample, voltage: float) -> None:
        t, last = sample.time, self._last
        renewal, self._time = max(_RENEWAL, 2 * min(t - self._time, 1.0)), t
        if voltage != last.voltage or t >= last.time + renewal:
            self._last = Compensation(t, last.sequence + 1, voltage, t, t + 2 * renewal)
            self._send(self._last)


def run_experiment(
    experiment: Experiment,
    config: Config,
    plant: str,
    ros_args: Sequence[str],
    recorder: Recorder | None,
    progress: Callable[[float], None],
    network: str | None = None,
) -> None:
    """On the rig, that is under the guard, and the load is lowered again afterwards."""
    job, kinds, tap = Job.RIG, node_kinds(plant)[:1], recording_tap(recorder)
    if plant == "external":
        job, kinds = Job.EXPERIMENT, node_kinds(plant, "fast", config.relay.type)
    else:
        check_reference(config, kinds[0])
    with open_graph(config, kinds, ros_args=ros_args, tap=tap, job=job, network=network) as graph:
        estimator = graph.nodes.get("estimator")
        if estimator:
            graph.spin_for(1.0)
            if estimator.count_publishers("compensation"):
                raise RunFailed(
                    "a damper is running in this namespace; end it before the experiment"
                )
        node = ExperimentNode(experiment, config, tap, job, context=graph.context)
        graph.add(node.kind, node)
        graph.start(arm=True)
        guard = graph.plant.guard if graph.plant else None

        def done() -> bool:
            progress(experiment.elapsed)
            if guard and (fault := guard.fault):
                experiment.give_up(f"fault {fault.cause}: {fault.detail}")
            elif guard and not guard.armed:
                experiment.give_up(guard.notice or "it was interrupted")
            elif estimator and node.samples.silent_for > _PATIENCE:
                experiment.give_up(estimator.status()[1])
            return experiment.finished

        graph.spin_until(done)
