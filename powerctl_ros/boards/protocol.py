"""The serial frames. `firmware/` holds the other side; docs/reference.md has the layout."""

import binascii
import struct
from typing import NamedTuple

VERSION = 2
SAMPLE_RATE = 2000.0
ADC_TOP = 65535
_SAMPLE_SYNC, _COMMAND_SYNC, _HOLD_SYNC = b"\xa5\x5a", b"\xa5\xc3", b"\xa5\xc4"
_SAMPLE = struct.Struct("<HHHB")
_SAMPLE_SIZE = 2 + _SAMPLE.size + 2


class SampleFrame(NamedTuple):
    """What the board sends at each tick."""

    sequence: int
    sensor: int
    millivolts: int
    flags: int

    @property
    def latched(self) -> bool:
        """The board is ignoring commands until its output is down and it is sent 0 V."""
        return bool(self.flags & 1)

    @property
    def holding(self) -> bool:
        """The board has had no command lately, and is holding its recent mean."""
        return bool(self.flags & 2)

    @property
    def version(self) -> int:
        """The firmware's protocol version."""
        return self.flags >> 4


def encode_command(sequence: int, volts: float) -> bytes:
    """The frame that sets the output."""
    payload = struct.pack("<HH", sequence & 0xFFFF, round(volts * 1000))
    return _COMMAND_SYNC + payload + _checksum(payload)


def encode_hold_time(seconds: float) -> bytes:
    """The frame that sets how long the board holds before it parks."""
    payload = struct.pack("<HH", round(seconds * 1000), 0)
    return _HOLD_SYNC + payload + _checksum(payload)


def _checksum(payload: bytes) -> bytes:
    return binascii.crc_hqx(payload, 0xFFFF).to_bytes(2, "little")


class SampleParser:
    """Finds frames in a stream that may be cut or damaged anywhere."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[SampleFrame]:
        """The frames that `data` completes."""
        data = self._rest + data
        frames, position = [], 0
        while 0 <= (start := data.find(_SAMPLE_SYNC, position)) <= len(data) - _SAMPLE_SIZE:
            end = start + _SAMPLE_SIZE
            payload = data[start + 2 : end - 2]
            if data[end - 2 : end] == _checksum(payload):
                frames.append(SampleFrame(*_SAMPLE.unpack(payload)))
                position = end
            else:
                # The next true frame may begin inside this false one.
                position = start + 1
        self._rest = data[max(position, len(data) - _SAMPLE_SIZE + 1) :]
        return frames
