"""A container crane's test: a halt from full speed, on 10 m of rope.

The error is the swing plus the distance from the place, and time counts from when the undamped
trolley would stand. The fastest is the optimum under the same limits, for a perfect model and
drive.
"""

import math
from pathlib import Path

import numpy as np
from scipy import optimize

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.control import Damper
from powerctl_ros.simulation.machines import Gantry
from powerctl_ros.simulation.trial import Mix, Move, run_trial, undamped
from support import moves

from .tables import table, verdict

ROPE, CRUISE, WITHIN, AFTER = 10.0, 60.0, 0.05, 5.0


def _halt(plant: Gantry, mix: Mix, stop: float) -> tuple[float, float]:
    """(The error AFTER the trolley would have stopped, the time until it stays WITHIN).

    The error is the swing's amplitude plus the trolley's distance from its place.
    """
    move = Move(plant.top_speed, CRUISE)
    place = moves.outcome(plant, undamped, move).place
    plant.reset(5)
    run = run_trial(plant, mix, move, 3 * plant.period, 60.0)
    times, errors = run.time - stop, run.swing + abs(run.position - place)
    return errors[times >= AFTER].max(), times[errors > WITHIN].max()


def _fastest(plant: Gantry, stop: float, dt: float = 0.05) -> float:
    """That time at its least, for an ideal drive with the same limits that knows the halt at once.

    Each duration is a linear program in the pushes.
    """
    omega, turns = math.tau / plant.period, np.exp(2j * math.pi * np.arange(32) / 32)

    def possible(count: int) -> bool:
        times, limit = dt * np.arange(1, count + 1), plant.limit
        base = plant.top_speed * np.maximum(1 - times / stop, 0)
        change, start = np.eye(count) - np.eye(count, k=-1), np.eye(count)[0] * plant.top_speed
        swing = np.real(turns[:, None] * np.exp(1j * omega * times)) / omega
        errors = np.vstack([swing @ change + sign * dt for sign in (1, -1)])
        steps, most = change @ base - start, plant.top_acceleration * dt + 1e-9
        bounds = [(-limit, min(limit, plant.top_speed - speed)) for speed in base[:-1]]
        rooms = np.r_[np.tile(WITHIN - swing @ steps, 2), most - steps, most + steps]
        rows = np.vstack([errors, change, -change])
        return bool(optimize.linprog(0 * base, rows, rooms, bounds=[*bounds, (0, 0)]).success)

    return next(n for n in range(round(stop / dt), 1000) if possible(n)) * dt - stop


def measure(folder: Path) -> str:
    rows = []
    for limit in (0.3, 0.6):
        plant = Gantry(rope=ROPE, limit=limit)
        stop = plant.top_speed / plant.top_acceleration
        config = moves.config_for(plant, Family.on_rope(None, ROPE))
        error, time = _halt(plant, Damper(config).mix, stop)
        figures = f"{error * 1e3:.0f}", f"{time:.1f}", f"{_fastest(plant, stop):.1f}"
        rows.append((f"{limit:g}", *figures, verdict(error <= WITHIN)))
    headings = ("`--limit` (m/s)", "After 5 s (mm)", "Within 50 mm after (s)", "Fastest (s)", "")
    return table(headings, rows)
