"""The adder's own C++ core, compiled for this machine."""

import functools
import subprocess
from ctypes import CDLL, POINTER, c_bool, c_double, c_int, c_void_p
from pathlib import Path

from powerctl_ros.control.signals import Plan

from . import ROOT
from .firmware import build_folder

_ARGUMENTS = {
    "create": [c_double] * 2,
    "destroy": [c_void_p],
    "receive": [c_void_p, *[c_double] * 3, POINTER(c_double), c_int],
    "allow": [c_void_p, c_double],
    "play": [c_void_p, c_double, c_double, c_bool],
    "mix": [c_void_p, c_double, c_double],
    "release": [c_void_p],
}


@functools.cache
def _library():
    path, source = build_folder() / "core.so", Path(__file__).with_name("adder_core.cpp")
    strict = ["-std=c++17", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror", "-pedantic"]
    checked = [
        "-D_GLIBCXX_ASSERTIONS",
        "-fsanitize=undefined",
        "-fsanitize-undefined-trap-on-error",
    ]
    command = ["c++", *strict, *checked, "-shared", "-fPIC", "-I", ROOT / "adder", "-o", path]
    subprocess.run([*command, source], check=True)
    library = CDLL(str(path))
    for name, arguments in _ARGUMENTS.items():
        getattr(library, name).argtypes, getattr(library, name).restype = arguments, None
    library.create.restype, library.mix.restype = c_void_p, c_double
    return library


class Core:
    def __init__(self, limit, slew):
        self._library = library = _library()
        self._mixer = library.create(limit, slew)
        for name in ("allow", "play", "mix", "release"):
            setattr(self, name, functools.partial(getattr(library, name), self._mixer))

    def step(self, period):
        """The push alone."""
        return self.mix(0.0, period)

    def receive(self, answer):
        knots = answer.pushes if isinstance(answer, Plan) else [answer.voltage] * 2
        times = answer.time, answer.apply_at, answer.valid_until
        self._library.receive(self._mixer, *times, (c_double * len(knots))(*knots), len(knots))

    def __del__(self):
        self._library.destroy(self._mixer)
