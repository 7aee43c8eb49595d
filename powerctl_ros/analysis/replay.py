"""A recorded run through the controller again, offline and exactly."""

import collections
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.jobs import Job
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.own_classes import own_classes, own_classes_in, refuse_from_bag
from powerctl_ros.config.schema import CONTROLLERS
from powerctl_ros.control import ControlLoop, Damper
from powerctl_ros.control.jobs import observer_for
from powerctl_ros.control.rig.regulator import PiRegulator
from powerctl_ros.control.signals import Answer, Belief, DamperState, Drive, Estimate, Plan, Report
from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.messages import read_drive
from powerctl_ros.recordings.run_bag import RecordedRun, Setting, first_parameters
from powerctl_ros.runs.trace import Trace

OPEN_LOOP_NOTE = (
    "the plant's response is still the recorded one: these are the estimates and commands that "
    "the new settings would have given on the same data, not the motion that they would have caused"
)
_EARLIER_NOTE = (
    "the bag came from an earlier controller, which planned or supervised its pushes in another "
    "way, so today's differ from the recorded ones"
)
_ROUNDING = 1e-9  # by which a push may differ on a processor with other vector instructions
_REFERENCE = "pi_regulator.reference"

_Sent = tuple[float, float]  # the input, and the push in it


@dataclass(frozen=True)
class Replay:
    """`difference` is the largest between a recorded and a new voltage; None without commands."""

    config: Config
    recorded: Trace
    replayed: Trace
    difference: float | None
    compared: int
    lost: int
    live_changes: int
    warnings: list[str]

    def figures(self) -> dict[str, Any]:
        """Those of the recorded motion, with the new controller's messages."""
        return self.replayed.figures() | {
            "max_voltage_difference_v": self.difference,
            "compared_commands": self.compared,
            "lost_samples": self.lost,
            "live_changes": self.live_changes,
        }


def replay(
    run: RecordedRun,
    config: Config | None = None,
    overrides: Mapping[str, object] | None = None,
    on_sample: Callable[[float, float, float, float, Estimate], None] | None = None,
) -> Replay:
    """With the run's own settings and live changes, or with `config`; `overrides` beat both.

    `on_sample(time, position, recorded voltage, new voltage, estimate)` sees each sample.
    """
    player = (_RigPlayer if run.job is Job.RIG else _MachinePlayer)(run, config, overrides or {})
    samples = run.measurements
    rate = 1 / max(float(np.median(np.diff(samples.time[:2000]))), 1e-6)
    recorded, replayed = (Trace(rate, player.config.power_controller.start_time) for _ in range(2))
    sent, estimate_at = collections.deque(run.compensations), -math.inf
    has_own_class = bool(own_classes(player.config))
    for index, (t, y) in enumerate(zip(samples.time, samples["position"], strict=True)):
        old, new = player.step(index, t, y)
        if has_own_class and (failure := player.loop.failure):
            raise RunFailed(f"{failure.cause} at {t - samples.time[0]:.2f} s: {failure.detail}")
        estimate = player.loop.observer.estimate
        if player.answer:
            replayed.add_compensation(player.answer)
        if belief := player.loop.observer.belief:
            replayed.add_belief(belief)
        if not 0.0 <= t - estimate_at < 0.05:
            estimate_at = t
            recorded.add_estimate(estimate)
            replayed.add_estimate(estimate)
            while sent and sent[0].time <= t:
                recorded.add_compensation(sent.popleft())
        recorded.add(t, y, y, *old)
        replayed.add(t, y, y, *new)
        if on_sample:
            on_sample(t - samples.time[0], y, old[0], new[0], estimate)
    replayed.learnt = player.loop.observer.learnt
    recorded.faults = replayed.faults = run.faults
    steps = np.diff(np.frombuffer(samples["sequence"], dtype=np.uint32)).astype(np.int32)
    lost, warnings = int((steps[steps > 1] - 1).sum()), list(run.warnings)
    if lost:
        warnings.append(
            f"gaps in the bag: {lost} measurements are missing, so the replay cannot be exact"
        )
    if any(setting.time < samples.time[0] for setting in player.first.values()):
        warnings.append("the bag begins in mid-run, so the replay starts from another state")
    if config is None and "power_controller" not in player.first:
        warnings.append(
            "the bag has no settings of the power controller, so defaults stand in; "
            "give the run's parameters with --config"
        )
    if run.is_earlier and player.difference > _ROUNDING and not (config or overrides):
        warnings.append(_EARLIER_NOTE)
    largest = player.difference if player.compared else None
    return Replay(
        player.config, recorded, replayed, largest, player.compared, lost, player.changes, warnings
    )


class _Player:
    """Runs a `loop` as the bag's nodes ran: each part starts and changes where its node did."""

    loop: Any

    def __init__(
        self, run: RecordedRun, config: Config | None, overrides: Mapping[str, object]
    ) -> None:
        settings = {n: [item for item in run.settings if item.node == n] for n in CONTROLLERS}
        self.first = {node: items[0] for node, items in settings.items() if items and items[0].own}
        if config is None and not self.first:
            raise RecordingError(
                "the bag has no settings topic; give the run's parameters with --config"
            )
        for item in () if config else run.settings:
            refuse_from_bag(own_classes_in(item.parameters), overrides)
        self.recorded_config = with_overrides(Config(), first_parameters(run.settings))
        self.config = with_overrides(config or self.recorded_config, overrides)
        own = ([item for item in items if item.own] for items in settings.values())
        pairs = (pair for items in own for pair in itertools.pairwise(items))
        self.changes = 0 if config else sum(itertools.starmap(_is_a_change, pairs))
        if config:
            settings = {node: [Setting(item.time, node, {})] for node, item in self.first.items()}
        self._pending = [collections.deque(items) for items in settings.values()]
        self._run, self._overrides, self._waiting = run, dict(overrides), set(self.first)
        self._recorded = {answer.time: answer for answer in run.compensations}
        self._switches, self._scheduled = (True, 0, 0), run.schedule.get(-1)
        self.answer: Answer | None = None
        self.difference, self.compared = 0.0, 0
        self._start()
        self._configs = dict.fromkeys(CONTROLLERS, self.config)
        self.loop.link = self._link

    def step(self, index: int, t: float, y: float) -> tuple[_Sent, _Sent]:
        """One sample. Returns what was sent in the recording, and what is sent now."""
        run, samples, self.answer = self._run, self._run.measurements, None
        for pending in self._pending:
            while pending and pending[0].time <= t:
                self._apply(pending.popleft())
        resets_before, self._switches = self._switches[1], run.switches.get(index, self._switches)
        enabled, resets, others = self._switches
        if resets != resets_before:
            self.loop.observer.reset()
        active = enabled and not samples["state"][index]
        drive = read_drive(samples["voltage"][index], samples["base_voltage"][index], active)
        drive.schedule = self._scheduled = run.schedule.get(index, self._scheduled)
        drive.others = DamperState(others)
        return self._take(index, t, y, drive)

    def _apply(self, setting: Setting) -> None:
        node, loop = setting.node, self.loop
        self.config = with_overrides(self.config, setting.own | self._overrides)
        config = with_overrides(self._configs[node], setting.parameters | self._overrides)
        self._configs[node] = config
        if node == "estimator" and node in self._waiting:
            loop.observer = observer_for(config, self._run.job)
            loop.observer.track()
        elif node == "estimator":
            loop.observer.configure(config)
        elif node == "power_controller":
            loop.power_controller.configure(config)
        self._configure_mixer(node, config)
        self._waiting.discard(node)

    def _link(self, report: Report) -> Answer | None:
        if "power_controller" not in self._waiting:
            self.answer = self.loop.power_controller.step(report)
        return self.answer

    def _compare(self, old: Sequence[float], new: Sequence[float]) -> None:
        pairs = itertools.zip_longest(old, new, fillvalue=0.0)
        self.difference = max(self.difference, *(abs(a - b) for a, b in pairs))
        self.compared += 1

    def _start(self) -> None:
        raise NotImplementedError

    def _configure_mixer(self, node: str, config: Config) -> None:
        raise NotImplementedError

    def _take(self, index: int, t: float, y: float, drive: Drive) -> tuple[_Sent, _Sent]:
        raise NotImplementedError


class _RigPlayer(_Player):
    """Compares the commands, which also tell the reference and when each push had arrived."""

    def _start(self) -> None:
        self.loop, self._answers = ControlLoop(self.config), _match_commands(self._run)
        self._in_flight: dict[int, Answer] = {}
        same = self.config.pi_regulator.reference == self.recorded_config.pi_regulator.reference
        self._follows_reference = same and _REFERENCE not in self._overrides

    def _configure_mixer(self, node: str, config: Config) -> None:
        if node == "pi_regulator":
            if node in self._waiting:
                self.loop.regulator = PiRegulator(config)
            self.loop.regulator.configure(config)

    def _link(self, report: Report) -> Answer | None:
        if isinstance(report, Belief):
            report.reference = self._run.references.get(report.time, report.reference)
        answer = super()._link(report)
        recorded = answer and self._recorded.get(answer.time)
        if answer and recorded and self._run.commands.time:
            self._in_flight[recorded.sequence] = answer
            return None
        return answer  # which has no recorded arrival, and so gets an ideal link

    def _take(self, index: int, t: float, y: float, drive: Drive) -> tuple[_Sent, _Sent]:
        commands, regulator, at = self._run.commands, self.loop.regulator, self._answers[index]
        if at >= 0 and self._follows_reference:
            regulator.reference = commands["reference"][at]
        if at >= 0 and (heard := self._in_flight.pop(commands["compensation_sequence"][at], None)):
            regulator.hold.receive(heard)
        out = self.loop.take(t, y, drive, not self._run.measurements["state"][index])
        new = out.voltage, out.compensation
        if at < 0:
            return (math.nan, 0.0), new
        self._compare([commands["voltage"][at]], [out.voltage])
        return (commands["voltage"][at], commands["compensation"][at]), new


class _MachinePlayer(_Player):
    """Compares the planned pushes, since the commands are someone else's."""

    def _start(self) -> None:
        self.loop = Damper(self.config)
        self.config = self.loop.config

    def _configure_mixer(self, node: str, config: Config) -> None:
        if node == "power_controller":
            self.loop.mixer.hold.limit = config.power_controller.max_voltage

    def _take(self, index: int, t: float, y: float, drive: Drive) -> tuple[_Sent, _Sent]:
        self.loop.enabled, drive.push = drive.active, self.loop.mixer.mix(0.0)
        answer = self.loop.take(t, y, drive)
        if recorded := self._recorded.pop(t, None):
            self._compare(_sizes(recorded), _sizes(answer) if answer else ())
        if drive.base is None or drive.total is None:
            return (math.nan, 0.0), (drive.push, drive.push)
        return (drive.total, drive.sent_push), (drive.base + drive.push, drive.push)


def _sizes(answer: Answer) -> tuple[float, ...]:
    return answer.pushes if isinstance(answer, Plan) else (answer.voltage + answer.trim,)


def _match_commands(run: RecordedRun) -> memoryview:
    """For each measurement, the index of the command that answered it, or -1."""
    asked, answered = run.measurements.time, run.commands.time
    result = np.full(len(asked), -1, dtype=np.int32)
    index = 0
    for position, t in enumerate(asked):
        # Skip commands whose measurement is missing, but not those after a jump back in time.
        earlier = asked[position - 1] if position else -math.inf
        while index < len(answered) and earlier < answered[index] < t:
            index += 1
        if index < len(answered) and answered[index] == t:
            result[position] = index
            index += 1
    return result.data


def _is_a_change(before: Setting, after: Setting) -> bool:
    """Whether a user changed this node, which did not just follow another."""
    moved = {k for k, value in after.parameters.items() if before.parameters.get(k) != value}
    return moved <= after.own.keys() or bool(moved & after.own.keys() - {_REFERENCE})
