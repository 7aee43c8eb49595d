"""The two 2 kHz messages as CDR bytes, through rclpy's raw publish and subscribe.

Building and reading message objects costs more per sample than the whole controller does.
"""

import struct
from typing import Any

from rclpy.serialization import deserialize_message

from powerctl_ros.msg import Command, Measurement

LITTLE_ENDIAN = b"\x00\x01"
EMPTY_FRAME = 1  # the length of an empty frame_id, with its terminator

# Both begin: LITTLE_ENDIAN, sec, nanosec, EMPTY_FRAME. Then the fields in the order of the .msg.
MEASUREMENT = struct.Struct("<2s2xiII4xIB?2xddd")
COMMAND = struct.Struct("<2s2xiII4xII?7xdddd")


def unpack_measurement(data: bytes) -> tuple[Any, ...]:
    """The values of `MEASUREMENT`."""
    fields = MEASUREMENT.unpack_from(data)
    usual = fields[3] == EMPTY_FRAME and fields[0] == LITTLE_ENDIAN
    return fields if usual else _unpack_slowly(data, Measurement)


def unpack_command(data: bytes) -> tuple[Any, ...]:
    """The values of `COMMAND`."""
    fields = COMMAND.unpack_from(data)
    usual = fields[3] == EMPTY_FRAME and fields[0] == LITTLE_ENDIAN
    return fields if usual else _unpack_slowly(data, Command)


def _unpack_slowly(data: bytes, kind: Any) -> tuple[Any, ...]:
    """For someone else's publisher, with a frame_id or another byte order."""
    message = deserialize_message(data, kind)
    header, *rest = (getattr(message, name) for name in kind.get_fields_and_field_types())
    return (LITTLE_ENDIAN, header.stamp.sec, header.stamp.nanosec, EMPTY_FRAME, *rest)
