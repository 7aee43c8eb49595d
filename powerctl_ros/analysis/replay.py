"""A recorded run through the controller again, offline and exactly."""

import collections
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.config.declaration import values
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control import ControlLoop
from powerctl_ros.control.signals import Compensation, Estimate
from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.run_bag import CONTROLLERS, RecordedRun, Setting

from .trace import Trace

OPEN_LOOP_NOTE = (
    "the plant's response is still the recorded one: these are the estimates and commands that "
    "the new settings would have given on the same data, not the motion that they would have caused"
)
EARLIER_NOTE = (
    "the bag came from an earlier controller, whose predictive law has been replaced, so today's "
    "voltages differ from the recorded ones"
)
_REFERENCE = "pi_regulator.reference"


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
    loop, regulator = controller.loop, controller.loop.regulator
    samples, commands = run.measurements, run.commands
    rate = 1 / max(float(np.median(np.diff(samples.time[:2000]))), 1e-6)
    start_time = controller.config.power_controller.start_time
    recorded, replayed = Trace(rate, start_time), Trace(rate, start_time)
    answer = _match_commands(run)
    volts, shares, heard, references = (
        commands[name] for name in ("voltage", "compensation", "compensation_sequence", "reference")
    )
    sent = collections.deque(run.compensations)
    pushes = {item.time: item.voltage for item in sent}
    difference, compared, estimate_at = 0.0, 0, -math.inf
    columns = (samples[name] for name in ("position", "state", "base_voltage", "voltage"))
    for t, y, state, base, voltage, index in zip(samples.time, *columns, answer, strict=True):
        if index >= 0:
            controller.deliver(heard[index], references[index])
        loop.observer.reference = run.references.get(t, regulator.reference if volts else math.nan)
        if compensation := controller.step(t, y, not state, base, voltage):
            replayed.add_compensation(compensation)
            # Beside someone else's controller, the pushes are all that there is to compare.
            if not volts and t in pushes:
                compared += 1
                difference = max(difference, abs(pushes[t] - compensation.voltage))
        if loop.observer.belief:
            replayed.add_belief(loop.observer.belief)
        was, was_share = (volts[index], shares[index]) if index >= 0 else (math.nan, 0.0)
        if index >= 0:
            compared += 1
            difference = max(difference, abs(was - regulator.voltage))
        if not 0.0 <= t - estimate_at < 0.05:
            estimate_at = t
            recorded.add_estimate(loop.observer.estimate)
            replayed.add_estimate(loop.observer.estimate)
            while sent and sent[0].time <= t:
                recorded.add_compensation(sent.popleft())
        recorded.add(t, y, y, was, was_share)
        replayed.add(t, y, y, regulator.voltage, regulator.compensation)
        if on_sample:
            on_sample(t - samples.time[0], y, was, regulator.voltage, loop.observer.estimate)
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
    largest = difference if compared else None
    return Replay(
        controller.config, recorded, replayed, largest, compared, lost, controller.changes, warnings
    )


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


class _Controller:
    """The three nodes' objects, each started and reconfigured where the bag says it was."""

    def __init__(
        self, run: RecordedRun, config: Config | None, overrides: dict[str, object]
    ) -> None:
        self.first: dict[str, Setting] = {}
        later: dict[str, collections.deque[Setting]] = {
            node: collections.deque() for node in CONTROLLERS
        }
        for setting in run.settings:
            if (
                setting.node in CONTROLLERS
                and self.first.setdefault(setting.node, setting) is not setting
            ):
                later[setting.node].append(setting)
        if config is None and not self.first:
            raise RecordingError(
                "the bag has no settings topic; give the run's parameters with --config"
            )
        own = {
            name: value for item in self.first.values() for name, value in item.parameters.items()
        }
        as_recorded = with_overrides(Config(), own)
        self.config = with_overrides(config or as_recorded, overrides)
        self._later = later if config is None else {}
        self.changes = sum(map(len, self._later.values()))
        self._overrides = overrides
        old, new = values(as_recorded), values(self.config)
        ours = [name for name in new if name.startswith(CONTROLLERS)]
        self._as_recorded = bool(run.commands.time) and all(old[name] == new[name] for name in ours)
        recorded_law = "power_controller.law" in own and as_recorded.power_controller.law
        self.is_earlier = recorded_law == "predictive" and "power_controller.model.gain" not in own
        self._as_recorded &= not (overrides or self.is_earlier or (config and any(later.values())))
        self._follows_reference = _REFERENCE not in overrides and old[_REFERENCE] == new[_REFERENCE]
        self._starts = [
            self.first[node].time if node in self.first else -math.inf for node in CONTROLLERS
        ]
        self._in_flight: dict[int, Compensation] = {}
        self.loop = ControlLoop(self.config)

    def deliver(self, sequence: int, reference: float) -> None:
        """Let the regulator hear what it had heard by now in the recording."""
        if self._follows_reference:
            self.loop.regulator.reference = reference
        if sequence in self._in_flight:
            self.loop.regulator.hold.receive(self._in_flight.pop(sequence))

    def step(
        self, t: float, y: float, active: bool, base: float, voltage: float
    ) -> Compensation | None:
        """One sample through all three."""
        loop, compensation = self.loop, None
        for node, pending in self._later.items():
            while pending and pending[0].time <= t:
                self._reconfigure(node, pending.popleft())
        estimator_from, controller_from, regulator_from = self._starts
        if t >= estimator_from:
            loop.observer.step(t, y, active, base, voltage)
            if loop.observer.report and t >= controller_from:
                compensation = loop.power_controller.step(loop.observer.report)
        if compensation:
            loop.observer.hold.receive(compensation)
        if t >= regulator_from:
            loop.regulator.step(t, y, active)
        if compensation and self._as_recorded:
            self._in_flight[compensation.sequence] = compensation
        elif compensation:
            # New messages have no recorded arrival, so they get an ideal link.
            loop.regulator.hold.receive(compensation)
        return compensation

    def _reconfigure(self, node: str, setting: Setting) -> None:
        self.config = config = with_overrides(self.config, setting.parameters | self._overrides)
        if node == "estimator":
            self.loop.observer.configure(config.estimator)
        elif node == "power_controller":
            self.loop.power_controller.configure(config.power_controller)
            self.loop.regulator.hold.limit = config.power_controller.max_voltage
        else:
            self.loop.regulator.config = config.pi_regulator
