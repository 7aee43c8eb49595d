"""One number of anyone's topic, as a stream of stamped samples."""

import importlib
import math
from collections.abc import Callable
from typing import Any

from powerctl_ros.control.sensor import Sensor
from powerctl_ros.recordings.errors import listing
from powerctl_ros.recordings.fields import Getter, numeric_fields, spelt_in

from ..runtime.base import PowerctlNode
from ..runtime.inputs import Input
from ..runtime.qos import BEST_EFFORT
from ..runtime.wiring import other_clock


class SensorTopic:
    """Calls `take(nanoseconds, reading)`. The topic's type is learnt from its publisher.

    Given a `sensor`, the readings pass it. It then unwraps a joint's position, since no joint
    really moves by a turn between two samples.
    """

    def __init__(
        self,
        node: PowerctlNode,
        name: str,
        take: Callable[[int, float], None],
        sensor: Sensor | None = None,
    ) -> None:
        self._node, self._take, self._sensor = node, take, sensor
        self._topic, _, self._path = name.partition(".")
        self._input: Input | None = None
        self._get: Getter | None = None
        self._problem, self._unstamped, self._reported = "", False, 0
        self._search = node.every(0.05, self._find_type)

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
        if self._sensor is None or self._sensor.strays == self._reported:
            return None
        self._reported = self._sensor.strays
        found = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(self._topic))
        return (
            f"samples of exactly {self._sensor.stray:g} are mixed into "
            f"{self._topic}.{self._path}, and are ignored; end the stray one of "
            f"{listing([item.node_name for item in found])}"
        )

    def _find_type(self) -> None:
        found = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(self._topic))
        if not found:
            return
        self._search.cancel()
        package, _, kind = (name := found[0].topic_type).rpartition("/")
        try:
            message_type = getattr(importlib.import_module(package.replace("/", ".")), kind)
        except (ImportError, AttributeError):
            self._problem = f": its type {name} is not installed; source the workspace that has it"
            return
        # Best effort matches a publisher of either kind.
        self._input = Input(self._node, message_type, self._topic, self._on_message, BEST_EFFORT)

    def _on_message(self, message: Any) -> None:
        if self._get is None:
            fields = numeric_fields(message)
            path = spelt_in(fields, self._path or "data")
            if path is None:
                self._problem = f": it has no {self._path!r}; choose from {listing(list(fields))}"
                return
            self._get, self._problem = fields[path], ""
            if self._sensor and hasattr(message, "name") and path.startswith("position."):
                self._sensor.turn = self._sensor.turn or math.tau
        try:
            value = float(self._get(message))
        except (IndexError, ValueError):
            return  # another publisher's joints
        reading = self._sensor.clean(value) if self._sensor else value
        if math.isnan(reading) and not math.isnan(value):
            return  # a stray, whose stamp is another publisher's too
        assert self._input is not None
        self._input.heard()
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        stamped = stamp.sec * 10**9 + stamp.nanosec if stamp else 0
        self._unstamped = not stamped
        self._take(stamped or self._node.get_clock().now().nanoseconds, reading)
