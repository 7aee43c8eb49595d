"""The example machines, commissioned, kicked and moved as a user would."""

import math
from collections.abc import Callable

import numpy as np

from powerctl_ros.config.schema import DriveConfig
from powerctl_ros.control.drive_model import LimitedDrive
from powerctl_ros.control.model import Array
from powerctl_ros.simulation.machine import Machine

from ..record import Record
from .pushes import PERIODS, RandomPushes

Mix = Callable[[float, float, float], float]
GENTLE = 0.1  # of a machine's limit, which keeps its experiment in the linear range


def record(machine: Machine, seed: int = 0) -> Record:
    """The standard experiment."""
    duration = PERIODS / machine.frequencies[0]
    pushes, rows = RandomPushes(GENTLE * machine.limit, duration, machine.dt, seed), []
    reading = machine.reset(seed)
    for n in range(round(duration / machine.dt)):
        push = pushes.at(n * machine.dt)
        rows.append((n * machine.dt, push, reading))
        reading = machine.step(push)
    return Record(*np.array(rows).T)


def kick(
    machine: Machine, step: Callable[[float, float], float], periods: float = 10.0, seed: int = 1
) -> Array:
    """Rows of periods since a kick, deflection and push, with `step(t, reading)` pushing."""
    reading, rows, kicked_at = machine.reset(seed), [], None
    while kicked_at is None or machine.cycles - kicked_at < periods:
        if kicked_at is None and machine.cycles >= 2.0:
            kicked_at = machine.cycles
            machine.excite()
        push = step(machine.time, reading)
        reading = machine.step(push)
        if kicked_at is not None:
            rows.append((machine.cycles - kicked_at, machine.deflection, push))
    return np.array(rows).T


def move(machine: Machine, mix: Mix, periods: float = 5.0, seed: int = 1) -> Array:
    """Rows of seconds, deflection, position and push, through the standard move and `periods` more.

    `mix(t, reading, command)` is what is sent. The push is that less the command, once the drive's
    limits have acted on both.
    """
    reading, rows, period = machine.reset(seed), [], 1 / machine.frequencies[0]
    drive = DriveConfig(slew=machine.slew, command_max=machine.command_max)
    plain, sent = LimitedDrive(drive), LimitedDrive(drive)
    while (t := machine.time - period) < machine.move[1] + periods * period:
        total = mix(machine.time, reading, machine.moving(t))
        plain.follow(machine.moving(t), machine.dt)
        sent.follow(total, machine.dt)
        reading = machine.step(total)
        rows.append((t, machine.deflection, machine.position, sent.value - plain.value))
    return np.array(rows).T


def rope_of(crane: Machine) -> float:
    """Metres of a simple pendulum that swings as fast."""
    return 9.81 / (math.tau * crane.frequencies[0]) ** 2


def angle_feedback(crane: Machine) -> Mix:
    """What a crane's engineer would write: push = 3 * angle, on an exact angle."""
    rope = rope_of(crane)
    return lambda t, reading, command: (
        command + float(np.clip(3 * crane.deflection / rope, -crane.limit, crane.limit))
    )


def amplitude(run: Array, periods: float) -> float:
    """Half the peak-to-peak of a `kick`'s deflection, in the period that ends at `periods`."""
    return float(np.ptp(run[1, (run[0] > periods - 1) & (run[0] <= periods)]) / 2)
