"""One numeric field of a bag: `/topic.field`, `/topic.array[2]` or `/topic.position.joint`."""

import array
import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .bag import Bag
from .errors import RecordingError, listing
from .messages import TOPIC_TYPES, seconds
from .signal import FEWEST_SAMPLES, Signal, tidy, too_short

Getter = Callable[[Any], Any]
_LONGEST_ARRAY = 4096


def read_field(bag: Bag, name: str | None) -> Signal:
    """The field `name`; if None, our own measurement or the bag's only numeric field."""
    topic, path = _choose_topic(bag, name)
    if bag.topics[topic].count < FEWEST_SAMPLES:
        raise too_short(topic, bag.topics[topic].count)
    ours = bag.topics[topic].type == TOPIC_TYPES["measurement"]
    stamps, receipts, values = array.array("d"), array.array("d"), array.array("d")
    get: Getter | None = None
    seen: dict[str, Getter] = {}
    for index, (_, time_ns, message) in enumerate(bag.messages([topic])):
        # Several publishers may share a topic, each with its own joints.
        if get is None and index < 1000:
            fields = dict(_numeric_fields(message, "", lambda item: item))
            seen |= fields
            path = path or ("position" if ours else next(iter(fields)) if len(fields) == 1 else "")
            path = next((key for key in _spellings(path) if key in fields), path)
            get = fields.get(path)
        if get is None:
            if index > 1000:
                break
            continue
        try:
            values.append(get(message))
        except (IndexError, ValueError):
            continue
        stamp = getattr(getattr(message, "header", message), "stamp", None)
        stamps.append(seconds(stamp) if hasattr(stamp, "nanosec") else math.nan)
        receipts.append(time_ns / 1e9)
    if get is None:
        problem = (
            f"has no numeric field {path!r}"
            if path
            else "has several fields"
            if seen
            else "has no numbers"
        )
        choices = (
            f"; choose with --signal from {listing([f'{topic}.{key}' for key in seen])}"
            if seen
            else ""
        )
        raise RecordingError(f"{bag.path}: {topic} {problem}{choices}")
    times, warnings = np.frombuffer(stamps), bag.warnings
    # Stamps are the time of sampling, even where that is simulated. Receipt is second best.
    if not (np.diff(times) > 0).sum() > len(times) / 2:
        times = np.frombuffer(receipts)
        warnings.append("the messages carry no usable stamps, so their times of receipt are used")
    unit = {"position": "m", "voltage": "V"}.get(path, "") if ours else ""
    return tidy(f"{topic}.{path}", unit, times, np.frombuffer(values), warnings)


def _choose_topic(bag: Bag, name: str | None) -> tuple[str, str]:
    topics = list(bag.topics)
    if name is None:
        ours = [topic for topic in topics if bag.topics[topic].type == TOPIC_TYPES["measurement"]]
        if len(ours or topics) == 1:
            return (ours or topics)[0], ""
        if (most := max(topic.count for topic in bag.topics.values())) < FEWEST_SAMPLES:
            raise too_short(str(bag.path), most)
        problem = "has several topics"
    else:
        wanted = "/" + name.lstrip("/")
        for topic in sorted(topics, key=len, reverse=True):
            if wanted == topic or wanted.startswith((f"{topic}.", f"{topic}[")):
                return topic, wanted.removeprefix(topic).removeprefix(".")
        problem = f"has no topic {wanted.partition('.')[0]!r}"
    raise RecordingError(
        f"{bag.path}: {problem}; give --signal /TOPIC.FIELD, from {listing(topics)}"
    )


def _spellings(path: str) -> list[str]:
    """`position[knee]`, `position.knee`, `knee.position` and `knee` are one joint's position."""
    dotted = path.replace("[", ".").replace("]", "").strip(".")
    joint, _, field = dotted.rpartition(".")
    return [dotted, f"{field}.{joint}", f"position.{dotted}"]


def _numeric_fields(value: Any, path: str, get: Getter) -> Iterator[tuple[str, Getter]]:
    if isinstance(value, int | float | np.number):
        yield path.strip("."), get
    elif isinstance(value, list | np.ndarray):
        for index, item in enumerate(value[:_LONGEST_ARRAY]):
            yield from _numeric_fields(
                item, f"{path}.{index}", _chain(get, lambda x, i=index: x[i])
            )
    elif dataclasses.is_dataclass(value):
        names = getattr(value, "name", None)
        members = [
            field.name
            for field in dataclasses.fields(value)
            if field.name not in ("header", "__msgtype__") and not field.name.isupper()
        ]
        for member in members:
            content = getattr(value, member)
            if isinstance(names, list) and isinstance(content, np.ndarray):
                for joint in names[: len(content)]:
                    yield (
                        f"{path}.{member}.{joint}".strip("."),
                        _chain(get, _by_joint(member, joint)),
                    )
        for member in members:
            inner = _chain(get, lambda x, m=member: getattr(x, m))
            yield from _numeric_fields(getattr(value, member), f"{path}.{member}", inner)


def _by_joint(member: str, joint: str) -> Getter:
    return lambda message: getattr(message, member)[message.name.index(joint)]


def _chain(outer: Getter, inner: Callable[..., Any]) -> Getter:
    return lambda message: inner(outer(message))
