"""The numbers in a command stream, for each type of stream that the relay serves."""

import array
import importlib
from collections.abc import Sequence
from typing import Any

from powerctl_ros.config.schema import RelayConfig
from powerctl_ros.recordings.messages import seconds, set_time

_PACKAGES = {"Twist": "geometry_msgs", "TwistStamped": "geometry_msgs"}
_PACKAGES |= {"JointTrajectory": "trajectory_msgs"}
_TWIST = [f"{part}.{axis}" for part in ("linear", "angular") for axis in "xyz"]
_POINT = ("positions", "velocities", "accelerations")


class Stream:
    """A message as a list of its numbers. A trajectory has them only if it has one point."""

    def __init__(self, config: RelayConfig) -> None:
        self._kind, self._is_speed = config.type, config.is_speed
        package = importlib.import_module(f"{_PACKAGES.get(config.type, 'std_msgs')}.msg")
        self.message_type = getattr(package, config.type)

    def read(self, message: Any) -> list[float]:
        """All the numbers."""
        if self._is_speed:
            linear, angular = self._vectors(message)
            return [linear.x, linear.y, linear.z, angular.x, angular.y, angular.z]
        if self._kind == "JointTrajectory":
            points = message.points if len(message.points) == 1 else []
            return [x for point in points for name in _POINT for x in getattr(point, name)]
        return [message.data] if self._kind == "Float64" else list(message.data)

    def write(self, message: Any, numbers: Sequence[float]) -> None:
        """Replace them, and nothing else."""
        if self._is_speed:
            linear, angular = self._vectors(message)
            linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = numbers
        elif self._kind == "JointTrajectory":
            for row in (getattr(message.points[0], name) for name in _POINT):
                row[:], numbers = array.array("d", numbers[: len(row)]), numbers[len(row) :]
        else:
            message.data = numbers[0] if self._kind == "Float64" else array.array("d", numbers)

    def names(self, message: Any) -> list[str]:
        """What the numbers stand for, where the message says so."""
        return list(getattr(message, "joint_names", ()))

    def index(self, message: Any, field: str) -> int | None:
        """The place of `relay.field` among them, unless the message has no such name."""
        if self._is_speed:
            return _TWIST.index(field)
        if self._kind == "JointTrajectory":
            return message.joint_names.index(field) if field in message.joint_names else None
        return 0 if self._kind == "Float64" else int(field or 0)

    def stamp(self, message: Any) -> float:
        """The time by which a controller judges its age; 0 if there is none."""
        return seconds(message.header.stamp) if self._kind == "TwistStamped" else 0.0

    def restamp(self, message: Any, time: float) -> None:
        """Replace that time, if there is one."""
        if self.stamp(message):
            set_time(message.header.stamp, time)

    def _vectors(self, message: Any) -> tuple[Any, Any]:
        twist = message.twist if self._kind == "TwistStamped" else message
        return twist.linear, twist.angular
