"""One number of anyone's topic, as a stream of stamped samples."""

import importlib
import math
from collections.abc import Callable
from typing import Any

from powerctl_ros.control.gate import LARGEST
from powerctl_ros.control.sensor import Sensor
from powerctl_ros.recordings.errors import listing
from powerctl_ros.recordings.fields import Getter, numeric_fields, spelt_in

from ..runtime.base import BEST_EFFORT, FAST_PATIENCE, PowerctlNode
from ..runtime.inputs import Input
from ..runtime.wiring import other_clock

_TYPES = {"joint_state": "sensor_msgs/msg/JointState", "float64": "std_msgs/msg/Float64"}


class SensorTopic:
    """Calls `take(nanoseconds, reading)`. The topic's type is learnt from its publisher.

    `as_sensor`, strays are dropped and a joint's position is unwrapped, since no joint really
    moves by a turn between two samples. With no `name`, `estimator.input` says what to read.
    """

    def __init__(
        self,
        node: PowerctlNode,
        name: str,
        take: Callable[[int, float], None],
        as_sensor: bool = True,
    ) -> None:
        self._node, self._take, self._as_sensor = node, take, as_sensor
        config = node.config.estimator
        named = {"joint_state": f"joint_states.position.{config.joint}", "float64": "position.data"}
        self._topic, _, self._path = (name or named[config.input]).partition(".")
        self._input: Input | None = None
        self._get: Getter | None = None
        self._problem, self._unstamped = "", False
        self._sensor, self._reported = Sensor(), 0
        if name:
            self._search = node.every(0.05, self._find_type)
        else:
            self._subscribe(_TYPES[config.input])

    def silence(self) -> str | None:
        """A sentence, if no samples are coming."""
        if self._input is None:
            return f"waiting for {self._node.resolve_topic_name(self._topic)}{self._problem}"
        silence = self._input.silence()
        return silence and silence + self._problem

    def mismatch(self) -> str | None:
        """A sentence, if the publisher's type or QoS is unfit, or our stamps are not its time."""
        if self._input is None:
            return None
        return self._input.mismatch() or (other_clock(self._node) if self._unstamped else None)

    def caution(self) -> str | None:
        """A sentence, if strays have come since the last call."""
        before, self._reported = self._reported, self._sensor.stray.rejected
        if self._reported == before:
            return None
        found = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(self._topic))
        return (
            f"samples of exactly {self._sensor.stray.value:g} are mixed into "
            f"{self._topic}.{self._path}, and are ignored; end the stray one of "
            f"{listing([item.node_name for item in found])}"
        )

    def _find_type(self) -> None:
        found = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(self._topic))
        if found:
            self._search.cancel()
            self._subscribe(found[0].topic_type)

    def _subscribe(self, name: str) -> None:
        package, _, kind = name.rpartition("/")
        try:
            message_type = getattr(importlib.import_module(package.replace("/", ".")), kind)
        except (ImportError, AttributeError):
            self._problem = f": its type {name} is not installed; source the workspace that has it"
            return
        # Best effort matches a publisher of either kind.
        self._input = Input(
            self._node, message_type, self._topic, self._on_message, BEST_EFFORT, FAST_PATIENCE
        )

    def _on_message(self, message: Any) -> None:
        if self._get is None:
            fields = numeric_fields(message)
            path = spelt_in(fields, self._path or "data")
            if path is None:
                self._problem = f": it has no {self._path!r}; choose from {listing(list(fields))}"
                return
            self._get, self._problem = fields[path], ""
            self._sensor.turn = math.tau * (
                self._as_sensor and hasattr(message, "name") and path.startswith("position.")
            )
        try:
            reading = float(self._get(message))
        except (IndexError, ValueError):
            return  # another publisher's joints
        if self._as_sensor and self._sensor.stray.rejects(reading):
            return
        if self._sensor.turn and abs(reading) < LARGEST:
            reading = self._sensor.unwrapped(reading)
        assert self._input is not None
        self._input.heard()
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        stamped = stamp.sec * 10**9 + stamp.nanosec if stamp else 0
        self._unstamped = not stamped
        self._take(stamped or self._node.get_clock().now().nanoseconds, reading)
