"""The Arduino sketch itself, compiled for an Uno and run under simavr."""

import ctypes
import functools
import shutil
import subprocess
from pathlib import Path

import pytest

from .firmware import SOURCE, build_folder

_ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
_BYTES_PER_TICK = 40  # of the 50 that the line carries
needs_simavr = pytest.mark.skipif(
    not (shutil.which("avr-g++") and _ARDUINO.is_dir() and Path("/usr/include/simavr").is_dir()),
    reason="needs the packages gcc-avr, avr-libc, arduino-core-avr, libsimavr-dev and libelf-dev",
)


@functools.cache
def _build():
    folder, core = build_folder(), _ARDUINO / "cores" / "arduino"
    flags = ["-mmcu=atmega328p", "-DF_CPU=16000000L", "-DDECIMAL_DIG=9", "-Os"]
    flags += ["-ffunction-sections", "-fdata-sections"]
    flags += [f"-I{core}", f"-I{_ARDUINO}/variants/standard"]
    c_files = [core / f"{name}.c" for name in ("wiring", "wiring_digital", "hooks")]
    names = ("main", "HardwareSerial", "HardwareSerial0", "Print", "abi")
    sketch = ["-include", "Arduino.h", "-x", "c++", SOURCE / "powerctl_uno.ino"]
    run = functools.partial(subprocess.run, cwd=folder, check=True)
    run(["avr-gcc", *flags, "-c", SOURCE / "powerctl_core.c", *c_files])
    run(["avr-g++", *flags, "-std=gnu++11", "-c", *(core / f"{n}.cpp" for n in names), *sketch])
    run(["avr-gcc", *flags, "-Wl,--gc-sections", *folder.glob("*.o"), "-o", "uno.elf"])
    harness = Path(__file__).with_name("uno.c")
    run(["cc", "-O2", "-shared", "-fPIC", harness, "-o", "uno.so", "-lsimavr", "-lelf"])
    library = ctypes.CDLL(folder / "uno.so")
    library.uno_open.restype = ctypes.c_void_p
    return library, bytes(folder / "uno.elf")


class Sketch:
    """The interface of `firmware.Core`. A tick's bytes need not be one whole frame."""

    def __init__(self):
        self._library, program = _build()
        self._board = ctypes.c_void_p(self._library.uno_open(program))
        self._sent, self._waiting = ctypes.create_string_buffer(256), b""

    def receive(self, data):
        self._waiting += data

    def tick(self, sensor=0):
        data, self._waiting = self._waiting[:_BYTES_PER_TICK], self._waiting[_BYTES_PER_TICK:]
        millivolts = round(sensor / 65535 * 5000)
        size = self._library.uno_tick(self._board, millivolts, data, len(data), self._sent)
        assert size >= 0, "the sketch crashed"
        return self._library.uno_output_millivolts(self._board) / 1000, self._sent.raw[:size]

    def hang(self):
        self._library.uno_hang(self._board)
