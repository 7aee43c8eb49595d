"""A recorded run through the controller again, offline and exactly."""

import collections
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.config.declaration import values
from powerctl_ros.config.jobs import Job, for_machine
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.schema import CONTROLLERS
from powerctl_ros.control.mixer import Mixer
from powerctl_ros.control.observer import Observer
from powerctl_ros.control.power_controller import PowerController
from powerctl_ros.control.regulator import PiRegulator
from powerctl_ros.control.signals import Answer, Drive, Estimate, Plan
from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.messages import read_drive
from powerctl_ros.recordings.run_bag import RecordedRun, Setting

from .trace import Trace

OPEN_LOOP_NOTE = (
    "the plant's response is still the recorded one: these are the estimates and commands that "
    "the new settings would have given on the same data, not the motion that they would have caused"
)
EARLIER_NOTE = (
    "the bag came from an earlier controller, whose predictive law has been replaced, so today's "
    "voltages differ from the recorded ones"
)
OTHER_PUSHES_NOTE = (
    "the bag came from an earlier controller, which supervised, timed or summed its pushes in "
    "another way, so today's pushes differ from the recorded ones"
)
_ROUNDING = 1e-9  # by which a push may differ on a processor with other vector instructions
_REFERENCE, _LIMIT = "pi_regulator.reference", "power_controller.max_voltage"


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
    controller = _Controller(run, config, dict(overrides or {}))
    observer, regulator = controller.observer, controller.regulator
    samples, commands = run.measurements, run.commands
    rate = 1 / max(float(np.median(np.diff(samples.time[:2000]))), 1e-6)
    start_time = controller.config.power_controller.start_time
    recorded, replayed = Trace(rate, start_time), Trace(rate, start_time)
    answer = _match_commands(run)
    volts, shares, heard, references = (
        commands[name] for name in ("voltage", "compensation", "compensation_sequence", "reference")
    )
    sent = collections.deque(run.compensations)
    pushes = {item.time: _sizes(item) for item in sent}
    difference, compared, estimate_at = 0.0, 0, -math.inf
    enabled, resets, scheduled = True, 0, None
    columns = (samples[name] for name in ("position", "state", "base_voltage", "voltage"))
    rows = zip(samples.time, *columns, answer, strict=True)
    for place, (t, y, state, base, voltage, index) in enumerate(rows):
        if index >= 0:
            controller.deliver(heard[index], references[index])
        reference = run.references.get(t, regulator.reference if volts else None)
        if switch := run.switches.get(place):
            if switch[1] != resets:
                observer.reset()
            enabled, resets = switch
        push = controller.twin.push
        drive = read_drive(enabled and not state, voltage, base, push, reference)
        drive.schedule = scheduled = run.schedule.get(place, scheduled)
        if compensation := controller.step(t, y, not state, drive):
            replayed.add_compensation(compensation)
            # Beside someone else's controller, the pushes are all that there is to compare.
            if not volts and t in pushes:
                compared += 1
                pairs = itertools.zip_longest(pushes[t], _sizes(compensation), fillvalue=0.0)
                difference = max(difference, *(abs(old - new) for old, new in pairs))
        if observer.belief:
            replayed.add_belief(observer.belief)
        was, was_share = (volts[index], shares[index]) if index >= 0 else (math.nan, 0.0)
        if index >= 0:
            compared += 1
            difference = max(difference, abs(was - regulator.voltage))
        if not 0.0 <= t - estimate_at < 0.05:
            estimate_at = t
            recorded.add_estimate(observer.estimate)
            replayed.add_estimate(observer.estimate)
            while sent and sent[0].time <= t:
                recorded.add_compensation(sent.popleft())
        recorded.add(t, y, y, was, was_share)
        replayed.add(t, y, y, regulator.voltage, regulator.push)
        if on_sample:
            on_sample(t - samples.time[0], y, was, regulator.voltage, observer.estimate)
    recorded.faults = replayed.faults = run.faults

    steps = np.diff(np.frombuffer(samples["sequence"], dtype=np.uint32)).astype(np.int32)
    lost = int((steps[steps > 1] - 1).sum())
    warnings = run.warnings + [
        f"gaps in the bag: {lost} measurements are missing, so the replay cannot be exact"
    ] * bool(lost)
    if any(setting.time < samples.time[0] for setting in controller.first.values()):
        warnings.append("the bag begins in mid-run, so the replay starts from another state")
    if config is None and "power_controller" not in controller.first:
        warnings.append(
            "the bag has no settings of the power controller, so defaults stand in; "
            "give the run's parameters with --config"
        )
    if controller.is_earlier:
        warnings.append(EARLIER_NOTE)
    elif difference > _ROUNDING and controller.predates_today and not (config or overrides):
        warnings.append(OTHER_PUSHES_NOTE)
    largest = difference if compared else None
    return Replay(
        controller.config, recorded, replayed, largest, compared, lost, controller.changes, warnings
    )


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


class _Controller:
    """The damper's halves and the PI, each started and reconfigured where the bag says it was."""

    def __init__(
        self, run: RecordedRun, config: Config | None, overrides: dict[str, object]
    ) -> None:
        settings = {n: [item for item in run.settings if item.node == n] for n in CONTROLLERS}
        self.first = {node: items[0] for node, items in settings.items() if items}
        if config is None and not self.first:
            raise RecordingError(
                "the bag has no settings topic; give the run's parameters with --config"
            )
        job = run.job
        if config and job is Job.MACHINE:
            config = for_machine(config)
        own = {name: value for item in self.first.values() for name, value in item.own.items()}
        as_recorded = with_overrides(Config(), own)
        self.config = with_overrides(config or as_recorded, overrides)
        pairs = (pair for items in settings.values() for pair in itertools.pairwise(items))
        changes = sum(itertools.starmap(_is_a_change, pairs))
        self.changes = 0 if config else changes
        self._pending = {} if config else {n: collections.deque(s) for n, s in settings.items()}
        self._configs = dict.fromkeys(CONTROLLERS, self.config)
        self._overrides = overrides
        old, new = values(as_recorded), values(self.config)
        ours = [name for name in new if name.startswith(CONTROLLERS)]
        self._as_recorded = bool(run.commands.time) and all(old[name] == new[name] for name in ours)
        recorded_law = "power_controller.law" in own and as_recorded.power_controller.law
        self.is_earlier = recorded_law == "predictive" and "power_controller.model.gain" not in own
        self.predates_today = any(setting.is_earlier for setting in self.first.values())
        self._as_recorded &= not (overrides or self.is_earlier or (config and changes))
        self._follows_reference = _REFERENCE not in overrides and old[_REFERENCE] == new[_REFERENCE]
        self._starts = {
            n: self.first[n].time if n in self.first else -math.inf for n in CONTROLLERS
        }
        self._in_flight: dict[int, Answer] = {}
        self.observer, self.regulator = Observer(self.config, job), PiRegulator(self.config)
        self._power_controller = PowerController(self.config)
        self.twin = Mixer(self.config)  # as in the estimator, for where the input is unknown
        self.observer.track()

    def deliver(self, sequence: int, reference: float) -> None:
        """Let the regulator hear what it had heard by now in the recording."""
        if self._follows_reference:
            self.regulator.reference = reference
        if sequence in self._in_flight:
            self.regulator.hold.receive(self._in_flight.pop(sequence))

    def step(self, t: float, y: float, active: bool, drive: Drive) -> Answer | None:
        """One sample through all three."""
        for pending in self._pending.values():
            while pending and pending[0].time <= t:
                self._reconfigure(pending.popleft())
        if self._has_started("pi_regulator", t):
            self.regulator.step(t, y, active)
        if not self._has_started("estimator", t):
            return None
        self.twin.play(t, y, t)
        report = self.observer.step(t, y, drive)
        self.twin.allowed = self.observer.supervision.allowed
        if not (report and self._has_started("power_controller", t)):
            return None
        if not (compensation := self._power_controller.step(report)):
            return None
        self.twin.receive(compensation)
        if self._as_recorded:
            self._in_flight[compensation.sequence] = compensation
        else:
            # New messages have no recorded arrival, so they get an ideal link.
            self.regulator.hold.receive(compensation)
        return compensation

    def _has_started(self, node: str, t: float) -> bool:
        if t >= self._starts[node]:
            self._starts[node] = -math.inf  # for time may start over
        return t >= self._starts[node]

    def _reconfigure(self, setting: Setting) -> None:
        node = setting.node
        self.config = with_overrides(self.config, setting.own | self._overrides)
        config = with_overrides(self._configs[node], setting.parameters | self._overrides)
        self._configs[node] = config
        if node == "estimator":
            self.observer.configure(config)
            self.twin.configure(config)
        elif node == "pi_regulator":
            reference = self.regulator.reference
            self.regulator.configure(config)
            self.regulator.reference = reference  # which the commands tell
        else:
            self._power_controller.configure(config)
            if setting.parameters == setting.own and _LIMIT in setting.own:
                # In earlier releases, the PI followed the limit without saying so.
                self._reconfigure(
                    Setting(setting.time, "pi_regulator", {_LIMIT: setting.own[_LIMIT]})
                )
