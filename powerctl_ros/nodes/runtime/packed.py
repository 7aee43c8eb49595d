"""The two 2 kHz messages as CDR bytes, through rclpy's raw publish and subscribe.

Building and reading message objects costs more per sample than the whole controller does.
"""

import struct
from typing import Any, NamedTuple

from rclpy.serialization import deserialize_message

from powerctl_ros.msg import Command, Measurement
from powerctl_ros.safety.ownership import SIGNATURE_LENGTH

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_LONGEST_FRAME = 63


class Sample(NamedTuple):
    """A Measurement message."""

    sec: int
    nanosec: int
    frame: bytes
    sequence: int
    state: int
    lockstep: bool
    position: float
    voltage: float
    base_voltage: float

    @property
    def time(self) -> float:
        """The stamp, in seconds."""
        return self.sec + self.nanosec / 1e9


class Layout:
    """A header, then the `small` fields, then so many `doubles`, in the order of the .msg."""

    def __init__(self, kind: Any, small: str, doubles: int) -> None:
        self._kind = kind
        self._readers = {}
        for length in range(_LONGEST_FRAME + 1):
            rest = f"{length}sx{-(length + 1) % 4}x{small}"
            rest += f"{-struct.calcsize(f'<iII{rest}') % 8}x{doubles}d"
            self._readers[struct.pack("<I", length + 1)] = struct.Struct(f"<4xiI4x{rest}")
            if length == SIGNATURE_LENGTH:
                self._write = struct.Struct(f"<4siII{rest}").pack

    def pack(self, sec: int, nanosec: int, signature: bytes, *fields: Any) -> bytes:
        """The message, with `signature` as its frame_id."""
        return self._write(_LITTLE_ENDIAN, sec, nanosec, SIGNATURE_LENGTH + 1, signature, *fields)

    def unpack(self, data: bytes) -> tuple[Any, ...]:
        """(sec, nanosec, frame_id as bytes, the fields...)."""
        if data[1] == 1 and (reader := self._readers.get(data[12:16])):
            return reader.unpack_from(data)
        message = deserialize_message(data, self._kind)
        header, *rest = (getattr(message, name) for name in message.get_fields_and_field_types())
        return (header.stamp.sec, header.stamp.nanosec, header.frame_id.encode(), *rest)


MEASUREMENT = Layout(Measurement, "IB?", 3)
COMMAND = Layout(Command, "II?", 4)
