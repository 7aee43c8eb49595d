"""One number in a command stream, for each type of stream that the relay serves."""

import functools
import importlib
from typing import Any

from powerctl_ros.config.schema import RelayConfig

_PACKAGES = {"Twist": "geometry_msgs", "TwistStamped": "geometry_msgs"}
_PACKAGES |= {"JointTrajectory": "trajectory_msgs"}


class Stream:
    """Reads and writes `relay.field`. Both raise `LookupError` on a message that lacks it."""

    def __init__(self, config: RelayConfig) -> None:
        self._kind, self._field = config.type, config.field
        package = importlib.import_module(f"{_PACKAGES.get(config.type, 'std_msgs')}.msg")
        self.message_type = getattr(package, config.type)
        self._is_speed = config.is_speed

    def read(self, message: Any) -> float:
        """The number."""
        holder, key = self._place(message)
        return float(holder[key] if isinstance(key, int) else getattr(holder, key))

    def write(self, message: Any, value: float) -> None:
        """Replace the number, and nothing else."""
        holder, key = self._place(message)
        if isinstance(key, int):
            holder[key] = value
        else:
            setattr(holder, key, value)

    def moves(self, message: Any) -> bool:
        """Whether it asks for a speed, in any of its fields."""
        return self._is_speed and self.stop(message) != message

    def stop(self, message: Any) -> Any:
        """A speed's message that asks for none, with the same header."""
        stamped = self._kind == "TwistStamped"
        return self.message_type(header=message.header) if stamped else self.message_type()

    def _place(self, message: Any) -> tuple[Any, int | str]:
        if self._kind == "Float64":
            return message, "data"
        if self._kind == "Float64MultiArray":
            return message.data, int(self._field or 0)
        if self._is_speed:
            *parents, axis = self._field.split(".")
            twist = message.twist if self._kind == "TwistStamped" else message
            return functools.reduce(getattr, parents, twist), axis
        if self._field not in message.joint_names or len(message.points) != 1:
            raise LookupError
        point = message.points[0]
        return point.positions or point.velocities, message.joint_names.index(self._field)
