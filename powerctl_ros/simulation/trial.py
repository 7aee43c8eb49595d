"""One closed-loop trial, of the rig or of a machine: a kick or a move, and what follows."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from powerctl_ros.config.schema import DriveConfig
from powerctl_ros.control.machine.drive_model import LimitedDrive
from powerctl_ros.control.model import Array

Mix = Callable[[float, float, float], float]  # time, reading, command -> what is sent


class Simulated(Protocol):
    """What a trial needs of a plant. The controller may see only `time` and `reading`."""

    dt: float  # s between samples
    time: float
    reading: float

    @property
    def swing(self) -> float:
        """The ringing, as an amplitude or as a deflection."""

    @property
    def position(self) -> float:
        """Of the part that is driven."""

    def kick(self, size: float = 1.0) -> None:
        """Strike the load, by so many standard kicks."""

    def step(self, u: float) -> float:
        """Hold the input `u` for one sample, and return the next reading."""


class Move(NamedTuple):
    """A command of `height` with a `ramp` at each end; with None, a smooth step to that height."""

    height: float
    duration: float
    ramp: float | None = 1e-9

    def at(self, t: float) -> float:
        """The command, `t` s after its start."""
        if self.ramp is not None:
            return self.height * max(0, min(1, t / self.ramp, (self.duration - t) / self.ramp))
        part = min(max(t / self.duration, 0), 1)
        return self.height * (2 * part**2 if part < 0.5 else 1 - 2 * (1 - part) ** 2)


KICK = Move(0.0, 0.0)  # no command, and a standard kick in its place


class Run(NamedTuple):
    """A column for each sample. `time` counts from the kick, or from the end of the move."""

    time: Array
    command: Array
    sent: Array
    reading: Array
    swing: Array
    position: Array

    def between(self, start: float, end: float) -> "Run":
        """The samples from the time `start` until `end`."""
        return Run(*np.array(self)[:, (start <= self.time) & (self.time < end)])

    def pushes(self, drive: DriveConfig) -> Array:
        """What the pushes added, once the limits of the `drive` have acted."""
        plain, pushed, dt = LimitedDrive(drive), LimitedDrive(drive), self.time[1] - self.time[0]
        pairs = zip(self.sent.tolist(), self.command.tolist(), strict=True)
        return np.array([pushed.follow(u, dt) - plain.follow(command, dt) for u, command in pairs])


def undamped(t: float, reading: float, command: float) -> float:
    """The `Mix` of no damper."""
    return command


def run_trial(plant: Simulated, mix: Mix, move: Move, wait: float, after: float) -> Run:
    """`wait` s with no command, then the `move`, and so many seconds `after` it."""
    rows = []
    while (t := plant.time - wait) < move.duration + after:
        if move is KICK and 0 <= t < plant.dt:
            plant.kick()
        reading, command = plant.reading, move.at(t)
        plant.step(sent := mix(plant.time, reading, command))
        rows.append((t - move.duration, command, sent, reading, plant.swing, plant.position))
    return Run(*np.array(rows).T)
