"""The numbers in a message, by name. It serves rclpy's messages and a bag library's alike."""

import array
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

Getter = Callable[[Any], Any]
_LONGEST_ARRAY = 4096


def numeric_fields(message: Any) -> dict[str, Getter]:
    """A getter for each: `field`, `array.2`, `position.JOINT` or `transforms.CHILD_FRAME...`.

    A getter raises `IndexError` or `ValueError` on a message that lacks its number.
    """
    return dict(_walk(message, "", lambda item: item))


def spelt_in(fields: dict[str, Getter], path: str) -> str | None:
    """`position[knee]`, `position.knee`, `knee.position` and `knee` are one joint's position."""
    dotted = path.replace("[", ".").replace("]", "").strip(".")
    joint, _, field = dotted.rpartition(".")
    spellings = (dotted, f"{field}.{joint}", f"position.{dotted}")
    return next((spelling for spelling in spellings if spelling in fields), None)


def _members(value: Any) -> list[str]:
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
    else:
        names = list(getattr(value, "get_fields_and_field_types", dict)())
    return [name for name in names if name not in ("header", "__msgtype__") and not name.isupper()]


def _walk(value: Any, path: str, get: Getter) -> Iterator[tuple[str, Getter]]:
    if isinstance(value, int | float | np.number):
        yield path.strip("."), get
    elif isinstance(value, list | np.ndarray | array.array):
        for index, item in enumerate(value[:_LONGEST_ARRAY]):
            if frame := getattr(item, "child_frame_id", None):
                yield from _walk(item, f"{path}.{frame}", _chain(get, _by_frame(frame)))
            yield from _walk(item, f"{path}.{index}", _chain(get, lambda x, i=index: x[i]))
    else:
        names = getattr(value, "name", None)
        for member in _members(value):
            content = getattr(value, member)
            if isinstance(names, list) and isinstance(content, np.ndarray | array.array):
                for joint in names[: len(content)]:
                    yield (
                        f"{path}.{member}.{joint}".strip("."),
                        _chain(get, _by_joint(member, joint)),
                    )
        for member in _members(value):
            inner = _chain(get, lambda x, m=member: getattr(x, m))
            yield from _walk(getattr(value, member), f"{path}.{member}", inner)


def _by_joint(member: str, joint: str) -> Getter:
    return lambda message: getattr(message, member)[message.name.index(joint)]


def _by_frame(frame: str) -> Getter:
    return lambda items: items[[item.child_frame_id for item in items].index(frame)]


def _chain(outer: Getter, inner: Callable[..., Any]) -> Getter:
    return lambda message: inner(outer(message))
