"""Our message types for the bag library, read from the same files that ROS builds."""

import functools
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from powerctl_ros.config.locations import shipped

FORMAT_VERSION = 2  # of our bags
_ZEROS = {"string": "", "bool": False, "float64": 0.0}


@functools.cache
def typestore() -> Typestore:
    """Jazzy's standard types, and ours."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for path in sorted(shipped("msg").glob("*.msg")):
        store.register(get_types_from_msg(path.read_text(), f"powerctl_ros/msg/{path.stem}"))
    return store


def serialized(message: Any) -> bytes:
    """A message of `new_message`, as a bag holds it."""
    return bytes(typestore().serialize_cdr(message, message.__msgtype__))


def new_message(type_name: str) -> Any:
    """A message of one of our types, filled with zeros."""
    store = typestore()
    fields: list[tuple[str, Any]] = list(store.fielddefs[type_name][1])
    values: dict[str, Any] = {
        name: new_message(detail) if kind == Nodetype.NAME else _ZEROS.get(str(detail[0]), 0)
        for name, (kind, detail) in fields
    }
    values |= {name: np.zeros(0) for name, (kind, _) in fields if kind == Nodetype.SEQUENCE}
    return store.types[type_name](**values)
