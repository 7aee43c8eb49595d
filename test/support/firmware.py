"""The firmware's own C core, compiled for this machine."""

import atexit
import ctypes
import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

from . import ROOT

SOURCE = ROOT / "firmware" / "powerctl_uno"


def build_folder():
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@functools.cache
def _library():
    folder = build_folder()
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-pedantic"]
    checked = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
    command = ["cc", *strict, *checked, "-O2", "-shared", "-fPIC", "-o", f"{folder}/core.so"]
    subprocess.run([*command, SOURCE / "powerctl_core.c"], check=True)
    library = ctypes.CDLL(f"{folder}/core.so")
    library.powerctl_tick.restype = ctypes.c_uint16
    return library


class Core:
    def __init__(self):
        self._library = _library()
        self._state = ctypes.create_string_buffer(64)
        self._frame = ctypes.create_string_buffer(11)
        self.reset()

    def reset(self):
        self._library.powerctl_init(self._state)

    def receive(self, data):
        for byte in data:
            self._library.powerctl_receive(self._state, byte)

    def tick(self, sensor=0):
        """(output in volts, frame)."""
        millivolts = self._library.powerctl_tick(self._state, sensor, self._frame)
        return millivolts / 1000, self._frame.raw
