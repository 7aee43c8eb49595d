"""The firmware's core on a pseudo-terminal, with the simulated rig behind it.

To try the hardware commands without hardware, from the `test` folder:

    ../run exec python -m support.serial_rig /tmp/rig.yaml
"""

import collections
import contextlib
import math
import os
import pty
import select
import signal
import sys
import tempfile
import threading
import time
import tty
from pathlib import Path

import numpy as np

from powerctl_ros.config import load_config
from powerctl_ros.config.writing import format_config
from powerctl_ros.simulation.plant import Plant

from .firmware import Core
from .simulated_board import BOARD, clock_file, shared_ticks

VOLTS, POSITIONS = (0.5, 4.5), (-0.008, 0.026)
_FLUSH = 4.096e-3  # s between the batches of an Uno's USB bridge
_PATIENCE = 100  # ticks without a command, after which the host counts as gone


class SerialRig:
    """`outputs` and `positions` hold the coil's voltage and the true load at each tick.

    A `patient` rig lets its clock wait for a slow host, and its `overrides` have the driver go by
    that clock. So a busy machine is no fault.
    Like an Uno, it sends in batches and has a converter of 10 `bits`.
    """

    def __init__(self, patient=True, core=None, bits=10, **plant):
        overrides = {f"plant_sim.{name}": value for name, value in plant.items()}
        self.plant = Plant(
            load_config(None, {"plant_sim.scenario": "lift_off"} | overrides).plant_sim
        )
        self.core, self._top = core or Core(), 2**bits - 1
        self._unsent, self.batching = b"", True
        self.outputs, self.positions = [], []
        self.to_host = self.from_host = lambda data: data
        self.stuck_reading = None
        self._patient, self._unheard, self._running = patient, _PATIENCE, False
        self.master, self.slave = pty.openpty()
        tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        self._folder = tempfile.TemporaryDirectory()
        self.port = f"{self._folder.name}/port"
        os.symlink(os.ttyname(self.slave), self.port)
        clock_file(self.port).write_bytes(bytes(8))
        self._ticks = shared_ticks(self.port)
        self.plugged = True
        self._thread = threading.Thread(target=self._run, daemon=True)

    @property
    def overrides(self):
        return {
            "voice_coil_driver.board": BOARD if self._patient else "serial",
            "voice_coil_driver.serial.port": self.port,
            "voice_coil_driver.calibration.volts": list(VOLTS),
            "voice_coil_driver.calibration.positions": list(POSITIONS),
        }

    def write_config(self, path, overrides=None):
        config = load_config("hardware", self.overrides | (overrides or {}))
        Path(path).write_text(format_config(config, "The serial test rig"))
        return path

    def tick(self):
        """One sample. Returns the number of bytes sent to the host."""
        self._unheard += 1
        with contextlib.suppress(OSError):
            if self.plugged:
                self.core.receive(self.from_host(os.read(self.master, 4096)))
                self._unheard = 0
        slope = (VOLTS[1] - VOLTS[0]) / (POSITIONS[1] - POSITIONS[0])
        volts = VOLTS[0] + (self.plant.measure() - POSITIONS[0]) * slope
        reading = min(max(round(volts / 5 * self._top), 0), self._top) * 65535 // self._top
        output, frame = self.core.tick(
            reading if self.stuck_reading is None else self.stuck_reading
        )
        self.plant.advance(output)
        self.outputs.append(output)
        self.positions.append(self.plant.position)
        self._ticks[0] += 1
        self._unsent += self.to_host(frame)
        if self.batching and len(self.outputs) * self.plant.dt % _FLUSH >= self.plant.dt:
            return 0
        batch, self._unsent = self._unsent, b""
        with contextlib.suppress(OSError):
            return os.write(self.master, batch) if self.plugged else 0
        return 0

    def uneven_link(self):
        """A `from_host` that is mostly prompt, but makes commands up to 21 ms late by turns."""
        waiting = collections.deque()

        def deliver(data):
            now, due = len(self.outputs), b""
            waiting.append((now + 60 * (math.sin(now / 130) - 0.3), data))
            while waiting and waiting[0][0] <= now:
                due += waiting.popleft()[1]
            return due

        return deliver

    def unplug(self):
        if self.plugged:
            self.plugged = False
            os.close(self.master)

    def start(self):
        self._running = True
        self._thread.start()
        return self

    def halt(self):
        self._running = False
        if self._thread.is_alive():
            self._thread.join()

    def close(self):
        self.halt()
        self.unplug()
        os.close(self.slave)
        self._folder.cleanup()

    def amplitude(self, seconds=0.4):
        return np.ptp(self.positions[-round(seconds * 2000) :]) / 2

    def steady_after(self, since):
        """Seconds from tick `since` until the output is held or ramped, and stays so."""
        steps = np.diff(self.outputs[since:])
        restless = np.flatnonzero((steps > 0.0011) | (steps < -0.03))
        return (restless[-1] + 1) / 2000 if len(restless) else 0.0

    def descent(self, since, rate=1.0):
        """Seconds from tick `since` to the start of the ramp that ended at 0 V, and its height."""
        outputs = np.array(self.outputs)
        end = np.flatnonzero(outputs)[-1] + 1
        line = (end - np.arange(end)) * rate / 2000
        off_line = np.flatnonzero(np.abs(outputs[:end] - line) > 0.002 + 0.02 * rate)
        start = off_line[-1] + 1
        # A held or drifting voltage may lie on the line by chance; the ramp also has its slope.
        tail = outputs[start:]
        steep = tail[:-20] - tail[20:] > 0.7 * 20 * rate / 2000
        falling = start + np.flatnonzero(steep & (tail[1:-19] < tail[:-20]))[0]
        return (falling - since) / 2000, outputs[falling]

    def steps_down(self):
        """The number of levels in the final fall from 2.5 V. A cut to 0 V has two."""
        outputs = np.array(self.outputs)
        return len(np.unique(outputs[np.flatnonzero(outputs >= 2.5)[-1] :]))

    def _run(self):
        due = time.monotonic()
        while self._running:
            self.tick()
            due += self.plant.dt
            if self._patient and self.plugged and 20 < self._unheard < _PATIENCE:
                with contextlib.suppress(OSError):
                    select.select([self.master], [], [], 0.02)
                due = time.monotonic()
            due = max(due, time.monotonic() - 0.02)
            time.sleep(max(due - time.monotonic(), 0.0))


if __name__ == "__main__":
    with contextlib.closing(SerialRig(patient=False).start()) as rig:
        print(f"running on {rig.port}; use --config {rig.write_config(sys.argv[1])}", flush=True)
        with contextlib.suppress(KeyboardInterrupt):
            signal.pause()
