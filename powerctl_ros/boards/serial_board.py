"""A microcontroller that keeps the clock and streams samples over USB serial."""

import contextlib
import errno
import math
import os
import time

import serial

from powerctl_ros.config.schema import VoiceCoilDriverConfig

from . import protocol
from .board import Board, BoardError, Sample

_BOOT_TIME = 3.0  # s; opening the port resets many boards
_WAKE_TIME = 0.1  # s that a lift waits for the board to unlatch
_STEADY_FRAMES = 32  # in a row; more than a USB bridge can keep from before a reset
_OPEN_ADVICE = {
    errno.ENOENT: "does not exist; plug the board in, or set voice_coil_driver.serial.port",
    errno.EACCES: "may not be opened; run 'sudo usermod -aG dialout $USER' and log in again",
    errno.EAGAIN: "is in use; close the other program",
    errno.EBUSY: "is in use; close the other program",
}


class SerialBoard(Board):
    """Times come from the frames' numbers, so USB's bursts and gaps do not show in them."""

    watchdog = True

    def __init__(self, config: VoiceCoilDriverConfig) -> None:
        super().__init__(config)
        name = config.serial.port
        if config.sample_rate != protocol.SAMPLE_RATE:
            raise BoardError(
                f"voice_coil_driver.sample_rate = {config.sample_rate:g}: "
                f"the firmware samples at {protocol.SAMPLE_RATE:g} Hz; set it to that"
            )
        self.description = f"serial board on {name}"
        try:
            self._port = serial.Serial(name, config.serial.baud, timeout=0.005, exclusive=True)
        except (OSError, ValueError) as error:
            advice = _OPEN_ADVICE.get(
                getattr(error, "errno", None) or 0,
                "is no serial port at this baud rate; check voice_coil_driver.serial",
            )
            raise BoardError(f"{name} {advice}") from None
        # FTDI adapters otherwise hold bytes for 16 ms. Other ports refuse, and need no help.
        with contextlib.suppress(ValueError, NotImplementedError, AttributeError):
            self._port.set_low_latency_mode(True)
        self._parser = protocol.SampleParser()
        self._count = self._sent = 0
        self._written = 0.0
        self._outputs: list[float] = []
        self._latched, self._told = True, False
        self._wake_by = math.inf  # in samples
        try:
            self._sequence = self._await_firmware()
        except BoardError:
            self.close()
            raise

    def read(self) -> list[Sample]:
        samples, self._outputs = [], []
        volts_per_count = self.config.serial.full_scale / protocol.ADC_TOP
        for frame in self._frames():
            step = (frame.sequence - self._sequence) & 0xFFFF
            if not 0 < step < 0x8000:
                continue
            self._sequence, self._latched = frame.sequence, frame.latched
            self.holding = frame.holding
            self._count += step
            self.lost += step - 1
            samples.append(
                Sample(self._count / protocol.SAMPLE_RATE, frame.sensor * volts_per_count)
            )
            self._outputs.append(frame.millivolts / 1000)
        # At 0 V the latch is only the board waiting for its first command.
        overdue = self._written > 0.0 or self._count > self._wake_by
        if self._latched and overdue and not self._told:
            self._told = True
            raise BoardError(
                "the board missed its commands and is lowering the load by itself; "
                "the host stalled, or the board was reset"
            )
        self._told = self._told and self._latched
        return samples

    def output_readback(self) -> list[float]:
        return self._outputs

    def write(self, volts: float) -> None:
        if volts > 0.0 and self._latched and self._written == 0.0:
            # Only 0 V unlatches the board, and its answer may still be on the way.
            volts = 0.0
            self._wake_by = min(self._wake_by, self._count + _WAKE_TIME * protocol.SAMPLE_RATE)
        else:
            self._wake_by = math.inf
        self._sent += 1
        self._written = volts
        frames = protocol.encode_command(self._sent, volts)
        if volts == 0.0:
            frames = protocol.encode_hold_time(self.config.guard.hold_time) + frames
        try:
            # pyserial's write would block, or report a time-out just because we were descheduled.
            os.write(self._port.fileno(), frames)
        except BlockingIOError:
            pass  # a lost command, which the board's own time-out covers
        except OSError:
            raise self._unplugged() from None

    def close(self) -> None:
        self._port.close()

    def _frames(self) -> list[protocol.SampleFrame]:
        try:
            data = self._port.read(1)
            return self._parser.feed(data + self._port.read(self._port.in_waiting))
        except OSError:
            raise self._unplugged() from None

    def _unplugged(self) -> BoardError:
        return BoardError(f"{self.config.serial.port} stopped answering; check the USB cable")

    def _await_firmware(self) -> int:
        deadline, last, in_a_row = time.monotonic() + _BOOT_TIME, 0, 0
        while time.monotonic() < deadline:
            for frame in self._frames():
                follows = 0 < (frame.sequence - last) & 0xFFFF < _STEADY_FRAMES
                last, in_a_row = frame.sequence, in_a_row + 1 if follows else 1
            if in_a_row >= _STEADY_FRAMES:
                if frame.version != protocol.VERSION:
                    raise BoardError(
                        f"the firmware speaks protocol {frame.version}, not "
                        f"{protocol.VERSION}; flash the one in firmware/"
                    )
                self.description += f", protocol {frame.version}"
                return last
        raise BoardError(
            f"{self.config.serial.port} sent no samples in {_BOOT_TIME:g} s; "
            "flash the sketch in firmware/, and check voice_coil_driver.serial.baud"
        )
