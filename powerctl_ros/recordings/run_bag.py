"""A bag of one of our own runs."""

import array
import collections
import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from powerctl_ros.config.jobs import Job
from powerctl_ros.config.migrations import (
    EARLIER_TOPICS,
    migrate_compensation,
    migrate_settings,
    migrate_supervision,
)
from powerctl_ros.config.schema import CONTROLLERS
from powerctl_ros.control.model import Array
from powerctl_ros.control.signals import Answer, Compensation, Plan
from powerctl_ros.safety.guard import Fault

from .bag import Bag
from .definitions import FORMAT_VERSION, typestore
from .errors import RecordingError, listing
from .messages import TOPIC_TYPES, read, seconds

_NEAR = 5000  # measurements, by which a message may be out of place in a bag


@dataclass(frozen=True)
class Setting:
    """What `node` ran on from its input at `time` on, with what it followed of the others."""

    time: float
    node: str
    parameters: dict[str, object]
    migrated: bool = False  # whether an earlier release wrote it

    @property
    def own(self) -> dict[str, object]:
        """Only the node's own parameters."""
        return {k: v for k, v in self.parameters.items() if k.startswith(f"{self.node}.")}


def first_parameters(settings: Iterable[Setting]) -> dict[str, object]:
    """What the controllers started on. Each knows its own best."""
    first = {
        item.node: item
        for item in reversed(list(settings))
        if item.node in CONTROLLERS and item.own
    }
    blocks = [*(item.parameters for item in first.values()), *(item.own for item in first.values())]
    return {name: value for block in blocks for name, value in block.items()}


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
    references: dict[float, float] = field(default_factory=dict)  # the estimator's
    # From the measurement with each index on: the enable input, the number of resets so far, and
    # what the other axes ask.
    switches: dict[int, tuple[bool, int, int]] = field(default_factory=dict)
    schedule: dict[int, float] = field(default_factory=dict)  # likewise
    is_earlier: bool = False  # whether its settings or its messages are an earlier release's

    @property
    def job(self) -> Job:
        """What the recorded damper was built for."""
        return _job(bool(self.commands.time), self.references.values())


def _job(has_commands: bool, references: Iterable[float]) -> Job:
    """Only our own PI sends commands, and tells the estimator of a reference."""
    return Job.RIG if has_commands or any(map(math.isfinite, references)) else Job.MACHINE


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
        _check_version(self.path / "metadata.yaml")
        spaces = [
            name.removesuffix("/measurement") or "/"
            for name, topic in self.topics.items()
            if topic.type == TOPIC_TYPES["measurement"] and name.endswith("/measurement")
        ]
        if not spaces:
            raise RecordingError(
                f"{path}: no powerctl_ros measurement topic; use 'powerctl analyze' for other bags"
            )
        chosen = [s for s in spaces if namespace is None or s.strip("/") == namespace.strip("/")]
        if len(chosen) != 1:
            raise RecordingError(
                f"{path}: holds the rigs {listing(spaces)}; choose one with --namespace"
            )
        self.names: dict[str, str] = {}
        for name, kind in (TOPIC_TYPES | {"reference": "std_msgs/msg/Float64"}).items():
            for short in (EARLIER_TOPICS.get(name, name), name):
                topic = f"{chosen[0].rstrip('/')}/{short}"
                if topic in self.topics and self.topics[topic].type == kind:
                    self.names[name] = topic

    def is_playable(self, topic: str) -> bool:
        """Whether today's nodes can read the messages of `topic` as they are stored."""
        kind = self.topics[topic].type
        return bool(self._types(topic).fielddefs[kind][1] == typestore().fielddefs[kind][1])

    def job(self) -> Job:
        """As `load().job`, without loading the whole run."""
        commands, beliefs = (self.messages(self._present(name)) for name in ("command", "belief"))
        return _job(any(commands), (message.reference for _, _, message in beliefs))

    def first_assignments(self) -> list[str]:
        """The controllers' settings at the start, as `node.parameter=value`."""
        found: list[Setting] = []
        for _, _, message in self.messages(self._present("settings")):
            found += self._settings(message)
            if {item.node for item in found if item.own} >= set(CONTROLLERS):
                break
        return [f"{name}={json.dumps(value)}" for name, value in first_parameters(found).items()]

    def load(self) -> RecordedRun:
        """Read the whole run."""
        run = RecordedRun(
            Columns(sequence="I", state="B", position="d", voltage="d", base_voltage="d"),
            Columns(compensation_sequence="I", voltage="d", compensation="d", reference="d"),
        )
        told: list[tuple[int, Any]] = []
        scheduled: list[tuple[int, Any]] = []
        answers, stamps = run.compensations, run.measurements.time
        takers = {
            "measurement": run.measurements.add,
            "command": run.commands.add,
            "settings": lambda m: run.settings.extend(self._settings(m)),
            "compensation": lambda m: answers.append(read(Compensation, migrate_compensation(m))),
            "push_plan": lambda m: answers.append(read(Plan, m)),
            "schedule": lambda m: scheduled.append((len(stamps), m)),
            "belief": lambda m: run.references.update({seconds(m.header.stamp): m.reference}),
            "supervision": lambda m: told.append((len(stamps), migrate_supervision(m))),
            "fault": lambda m: run.faults.append(read(Fault, m)),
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
        if duplicates:
            run.warnings.append(f"{duplicates} messages were duplicates, and were dropped")
        run.faults = [fault for fault in run.faults if fault.cause]
        if len(run.measurements.time) < 2:
            raise RecordingError(f"{self.path}: fewer than two measurements; record for longer")
        times = np.frombuffer(run.measurements.time)
        run.switches = {
            at: (m.enabled, m.resets, m.others) for at, m in _placed(told, times).items()
        }
        run.schedule = {at: message.value for at, message in _placed(scheduled, times).items()}
        is_current = all(
            self.is_playable(self.names[name]) for name in takers if name in self.names
        )
        run.is_earlier = not is_current or any(setting.migrated for setting in run.settings)
        return run

    def _present(self, name: str) -> list[str]:
        return [self.names[name]] if name in self.names else []

    def _settings(self, message: Any) -> list[Setting]:
        try:
            recorded = dict(json.loads(message.parameters))
        except (ValueError, TypeError):
            raise RecordingError(
                f"{self.path}: its settings are damaged; record it again"
            ) from None
        time, found = seconds(message.header.stamp), migrate_settings(message.node, recorded)
        return [Setting(time, node, given, given != recorded) for node, given in found]


def _check_version(metadata: Path) -> None:
    """Only our own recorder writes one. Any other bag is read by the definitions that it holds."""
    text = metadata.read_bytes() if metadata.is_file() else b""
    if (found := re.search(rb"powerctl_format: \W?(\d+)", text)) and int(found[1]) > FORMAT_VERSION:
        raise RecordingError(
            f"{metadata.parent}: bag format {int(found[1])}, but this release reads up to "
            f"{FORMAT_VERSION}; update powerctl_ros"
        )
