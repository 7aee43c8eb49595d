"""Driver, serial link, firmware and controller, stepped together in the rig's own time."""

import fcntl
import sys
import termios
import time

from powerctl_ros.boards.driver import Driver
from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.control.signals import PlantState

from .processes import wait_for
from .serial_rig import SerialRig

_TERMINAL_BUFFER = 4000  # bytes


class Bench:
    """`answer(t, y)` is the controller; replace it to break it."""

    def __init__(self, overrides=None, **plant):
        self.rig = rig = SerialRig(**plant).start()
        config = load_config("hardware", rig.overrides | (overrides or {}))
        self.loop = ControlLoop(config)
        self.driver = Driver(config.voice_coil_driver, self._on_sample)
        rig.halt()
        rig.batching = False  # `run` does that
        self.guard = self.driver.guard
        self.answer = self.control
        self._unread = 0
        self.run(0.05)

    @property
    def ticks(self):
        return len(self.rig.outputs)

    def control(self, t, y):
        out = self.loop.step(t, y, self.guard.state is PlantState.ACTIVE)
        self.guard.command(out.voltage, t, t - self.loop.regulator.hold.heard_at)

    def run(self, seconds, host=True, batch=4):
        """The host takes a turn every `batch` samples, as it does behind USB."""
        for _ in range(round(seconds * 2000 / batch)):
            self._unread += sum(self.rig.tick() for _ in range(batch))
            if host:
                self._await(self.rig.slave, min(self._unread, _TERMINAL_BUFFER))
                self._unread = 0
                self.driver.cycle()
                self.driver.deliver()
                self._await(self.rig.master, 1)
        return self

    def lift(self):
        assert self.driver.arm() is None
        return self.run(7.0, batch=8)

    def close(self):
        self.driver.close()
        self.rig.close()

    def _await(self, end, count):
        # The kernel passes bytes across a pseudo-terminal in its own time, and in pieces.
        def arrived():
            return int.from_bytes(fcntl.ioctl(end, termios.FIONREAD, bytes(4)), sys.byteorder)

        if self.rig.plugged:
            wait_for(lambda: arrived() >= count, "bytes", pause=lambda: time.sleep(1e-5))

    def _on_sample(self, _sequence, t, y):
        self.answer(t, y)
