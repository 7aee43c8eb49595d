"""The signal that the model follows, from anyone's topic."""

import math

from powerctl_ros import msg
from powerctl_ros.recordings.messages import set_time

from ..runtime.base import PowerctlNode
from ..runtime.qos import LATCHED
from .sensor_topic import SensorTopic

_PATIENCE = 2.0  # s of the samples' time, for which a value holds


class ScheduleTopic:
    """`estimator.schedule` -> schedule, which is what a bag needs to replay."""

    def __init__(self, node: PowerctlNode) -> None:
        self._send = node.sender(msg.Schedule, "schedule", LATCHED)
        name = node.config.estimator.schedule if node.config.power_controller.schedule.at else ""
        self.source = SensorTopic(node, name, self._take) if name else None
        self._value, self._fresh, self._heard_at = math.nan, False, -math.inf
        self._told, self._told_at = math.nan, -math.inf

    def at(self, t: float) -> float | None:
        """The value for the sample at time `t`: NaN if it is lost, and None if there is none."""
        if self.source is None:
            return None
        if self._fresh or t < self._heard_at:
            self._fresh, self._heard_at = False, t
        value = self._value if t - self._heard_at <= _PATIENCE else math.nan
        if value.hex() != self._told.hex() or not 0.0 <= t - self._told_at < _PATIENCE / 2:
            self._told, self._told_at, message = value, t, msg.Schedule(value=value)
            set_time(message.header.stamp, t)
            self._send(message)
        return value

    def _take(self, _nanoseconds: int, value: float) -> None:
        self._value, self._fresh = value, True
