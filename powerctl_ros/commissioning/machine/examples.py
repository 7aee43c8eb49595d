"""The example machines, commissioned and kicked as a user would."""

from collections.abc import Callable

import numpy as np

from powerctl_ros.control.model import Array
from powerctl_ros.simulation.machine import Machine

from ..record import Record
from .pushes import PERIODS, RandomPushes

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


def amplitude(run: Array, periods: float) -> float:
    """Half the peak-to-peak of a `kick`'s deflection, in the period that ends at `periods`."""
    return float(np.ptp(run[1, (run[0] > periods - 1) & (run[0] <= periods)]) / 2)
