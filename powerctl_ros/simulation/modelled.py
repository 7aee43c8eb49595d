"""A machine that is nothing but its model, behind a drive with limits."""

import collections
import random

from powerctl_ros.config.schema import DriveConfig
from powerctl_ros.control.machine.drive_model import LimitedDrive
from powerctl_ros.control.model import Model


class ModelledMachine:
    """A standard kick is as large as a push of `kick_size` could undo. `swing` is an amplitude."""

    def __init__(
        self,
        model: Model,
        dt: float,
        noise: float,
        limits: DriveConfig,
        dead_zone: float,
        kick_size: float,
    ) -> None:
        self._model, self.dt, self._noise = model, dt, noise
        self._drive, self._zone, self._kick_size = LimitedDrive(limits), dead_zone, kick_size
        self._weights, self._rests = (
            list(map(float, model.weights())),
            list(map(complex, model.at_rest(1.0))),
        )
        steps, self._part = divmod(model.delay / dt, 1)
        self._line = collections.deque([0.0] * (int(steps) + 2), maxlen=int(steps) + 2)
        # The model is linear, so a step from a unit state and one from a unit input give them all.
        (self._kept, self._turns), (self._moved, self._stirs) = (
            (float(z), list(map(complex, q)))
            for z, q, _ in (
                model.advance(x, [x] * len(model.poles), [1 - x], dt) for x in (1.0, 0.0)
            )
        )
        self._modes, self._gauss, self._steps = [0j] * len(model.poles), random.Random(0).gauss, 0
        self.time = self.position = self.swing = 0.0
        self.reading: float = 0.0

    def kick(self, size: float = 1.0) -> None:
        """Set every mode ringing, but none by more than the main one."""
        most, pairs = (
            self._model.input_gain(),
            zip(self._modes, self._model.input_gains(), strict=True),
        )
        self._modes = [
            q - 1j * size * self._kick_size * min(input_gain, most) for q, input_gain in pairs
        ]

    def step(self, u: float) -> float:
        """Hold `u` for one sample, and return the next reading."""
        followed = self._drive.follow(u, self.dt)
        self._line.append(followed - min(max(followed, -self._zone), self._zone))
        w = self._part * self._line[0] + (1 - self._part) * self._line[1]
        self.position = self._kept * self.position + self._moved * w
        steps = zip(self._modes, self._turns, self._stirs, strict=True)
        self._modes = [q * turn + stir * w for q, turn, stir in steps]
        modes = zip(self._weights, self._modes, self._rests, strict=True)
        self.swing = sum(weight * abs(q - rest * w) for weight, q, rest in modes)
        self._steps += 1
        self.time, felt = self._steps * self.dt, sum(self._modes).real + self._model.feedthrough * w
        self.reading = float(self.position + felt + self._gauss(0.0, self._noise))
        return self.reading
