"""A bag of one of our own runs."""

import array
import collections
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from powerctl_ros.config.jobs import Job
from powerctl_ros.config.schema import CONTROLLERS
from powerctl_ros.control.model import Array
from powerctl_ros.control.signals import Answer
from powerctl_ros.safety.guard import Fault

from .bag import Bag
from .errors import RecordingError, listing
from .messages import TOPIC_TYPES, known, read_compensation, read_fault, read_plan, seconds

_NEAR = 5000  # measurements, by which a message may be out of place in a bag
# For bags whose settings lack a parameter: the value that does what their release did.
_BEFORE_IT_EXISTED: dict[str, dict[str, object]] = {
    "power_controller": {"power_controller.centring": 0.0, "power_controller.coil": True},
    "pi_regulator": {"pi_regulator.smoothing": 0.0},
}


@dataclass(frozen=True)
class Setting:
    """What `node` ran on from its input at `time` on, with what it followed of the others."""

    time: float
    node: str
    parameters: dict[str, object]
    is_earlier: bool = False  # whether its release lacked a parameter of today's

    @property
    def own(self) -> dict[str, object]:
        """Only the node's own parameters."""
        return {k: v for k, v in self.parameters.items() if k.startswith(f"{self.node}.")}


class Columns:
    """Named fields of many messages, packed. `time` is their stamps."""

    def __init__(self, **codes: str) -> None:
        self.time = array.array("d")
        self._columns: dict[str, Any] = {name: array.array(code) for name, code in codes.items()}
        self._appends = [(name, column.append) for name, column in self._columns.items()]

    def add(self, message: Any) -> None:
        """Take one message."""
        self.time.append(seconds(message.header.stamp))
        for name, append in self._appends:
            append(getattr(message, name))

    def __getitem__(self, name: str) -> Any:
        return self._columns[name]


@dataclass
class RecordedRun:
    """Everything that a replay or a report needs."""

    measurements: Columns
    commands: Columns
    settings: list[Setting] = field(default_factory=list)
    compensations: list[Answer] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    references: dict[float, float | None] = field(default_factory=dict)  # the estimator's
    # The enable input and the number of resets so far, from the measurement with each index on.
    switches: dict[int, tuple[bool, int]] = field(default_factory=dict)
    schedule: dict[int, float] = field(default_factory=dict)  # likewise

    @property
    def job(self) -> Job:
        """What the recorded damper was built for."""
        return _job(bool(self.commands.time), self.references.values())


def _job(has_commands: bool, references: Iterable[float | None]) -> Job:
    """Only our own PI sends commands, and tells the estimator of a reference."""
    return Job.RIG if has_commands or any(x is not None for x in references) else Job.MACHINE


def _placed(told: list[tuple[int, Any]], times: Array) -> dict[int, Any]:
    """Time may have started over, so a stamp means the nearest measurement that has it."""
    found = {}
    for place, message in told:
        first = max(place - _NEAR, 0)
        misses = np.abs(times[first : place + _NEAR] - seconds(message.header.stamp))
        best = first + np.flatnonzero(misses == np.nanmin(misses))
        found[int(best[np.abs(best - place).argmin()])] = message
    return found


class RunBag(Bag):
    """`names` maps our topics' short names to their names in the bag."""

    def __init__(self, path: Path, namespace: str | None = None) -> None:
        super().__init__(path)
        spaces = [
            name.removesuffix("/measurement") or "/"
            for name, topic in self.topics.items()
            if topic.type == TOPIC_TYPES["measurement"] and name.endswith("/measurement")
        ]
        if not spaces:
            raise RecordingError(
                f"{path}: no powerctl_ros measurement topic; use 'powerctl analyze' for other bags"
            )
        chosen = (
            spaces
            if namespace is None
            else [s for s in spaces if s.strip("/") == namespace.strip("/")]
        )
        if len(chosen) != 1:
            raise RecordingError(
                f"{path}: holds the rigs {listing(spaces)}; choose one with --namespace"
            )
        full = {name: f"{chosen[0].rstrip('/')}/{name}" for name in (*TOPIC_TYPES, "reference")}
        self.names = {name: topic for name, topic in full.items() if topic in self.topics}
        earlier = self.topics.get(plan := f"{chosen[0].rstrip('/')}/plan")
        if earlier and earlier.type == TOPIC_TYPES["push_plan"]:  # and not Nav2's
            self.names.setdefault("push_plan", plan)

    def job(self) -> Job:
        """As `load().job`, without loading the whole run."""
        commands, beliefs = (self.messages(self._present(name)) for name in ("command", "belief"))
        return _job(any(commands), (known(message.reference) for _, _, message in beliefs))

    def first_assignments(self) -> list[str]:
        """The controllers' settings at the start, as `node.parameter=value`."""
        found: dict[str, Setting] = {}
        for _, _, message in self.messages(self._present("settings")):
            found.setdefault(message.node, self._setting(message))
            if found.keys() >= set(CONTROLLERS):
                break
        settings = (found[node].own for node in CONTROLLERS if node in found)
        return [
            f"{name}={json.dumps(value)}" for block in settings for name, value in block.items()
        ]

    def load(self) -> RecordedRun:
        """Read the whole run."""
        run = RecordedRun(
            Columns(sequence="I", state="B", position="d", voltage="d", base_voltage="d"),
            Columns(compensation_sequence="I", voltage="d", compensation="d", reference="d"),
        )
        told: list[tuple[int, Any]] = []
        scheduled: list[tuple[int, Any]] = []
        takers = {
            "measurement": run.measurements.add,
            "command": run.commands.add,
            "settings": lambda message: run.settings.append(self._setting(message)),
            "compensation": lambda message: run.compensations.append(read_compensation(message)),
            "push_plan": lambda message: run.compensations.append(read_plan(message)),
            "schedule": lambda message: scheduled.append((len(run.measurements.time), message)),
            "belief": lambda m: run.references.update(
                {seconds(m.header.stamp): known(m.reference)}
            ),
            "supervision": lambda message: told.append((len(run.measurements.time), message)),
            "fault": lambda message: run.faults.append(read_fault(message)),
        }
        by_topic: dict[str, Any] = {
            self.names[name]: take for name, take in takers.items() if name in self.names
        }
        recent: dict[str, collections.deque[object]] = {
            topic: collections.deque(maxlen=8) for topic in by_topic
        }
        duplicates = 0
        for topic, _, message in self.messages(by_topic):
            stamp = message.header.stamp
            key = stamp.nanosec, stamp.sec, getattr(message, "sequence", message)
            if key in recent[topic]:
                duplicates += 1
                continue
            recent[topic].append(key)
            by_topic[topic](message)
        run.warnings = [f"{duplicates} messages were duplicates, and were dropped"] * bool(
            duplicates
        )
        run.faults = [fault for fault in run.faults if fault.cause]
        if len(run.measurements.time) < 2:
            raise RecordingError(f"{self.path}: fewer than two measurements; record for longer")
        times = np.frombuffer(run.measurements.time)
        run.switches = {at: (m.enabled, m.resets) for at, m in _placed(told, times).items()}
        run.schedule = {at: message.value for at, message in _placed(scheduled, times).items()}
        return run

    def _present(self, name: str) -> list[str]:
        return [self.names[name]] if name in self.names else []

    def _setting(self, message: Any) -> Setting:
        try:
            recorded = dict(json.loads(message.parameters))
            parameters = _BEFORE_IT_EXISTED.get(message.node, {}) | recorded
            return Setting(
                seconds(message.header.stamp), message.node, parameters, parameters != recorded
            )
        except (ValueError, TypeError):
            raise RecordingError(
                f"{self.path}: its settings are damaged; record it again"
            ) from None
