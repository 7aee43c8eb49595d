"""Programs started by a test."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path


def executable(name):
    from ament_index_python import get_package_prefix

    return [
        sys.executable,
        str(Path(get_package_prefix("powerctl_ros"), "lib", "powerctl_ros", name)),
    ]


def wait_for(condition, what, timeout=90.0, pause=lambda: time.sleep(0.02)):
    end = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < end, f"gave up waiting for {what}"
        pause()
    return result


class Process(subprocess.Popen):
    def __init__(self, command, log):
        self._log = log
        with log.open("w") as file:
            super().__init__(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                cwd=log.parent,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    def await_text(self, text):
        wait_for(lambda: text in self.output or self.poll() is not None, repr(text))
        assert text in self.output, self.output

    def ctrl_c(self):
        os.killpg(self.pid, signal.SIGINT)


class Processes:
    def __init__(self, folder):
        self._folder, self._started = folder, []

    def start(self, *command):
        self._started.append(Process(command, self._folder / f"process{len(self._started)}.log"))
        return self._started[-1]

    def node(self, name, *words, namespace, ros=()):
        return self.start(*executable(name), *words, "--ros-args", "-r", f"__ns:={namespace}", *ros)

    def powerctl(self, *words):
        return self.start(*executable("powerctl"), *words)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            if process.poll() is None:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
