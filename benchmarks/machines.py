"""Identify, tune and damp the example machines and 50 draws of them, with no edits in between.

Ramps are told the drive's limits, and levels are not. A pair is the share of the kick that is left
after five and ten periods, and in time means 5 % and 1.5 %. With the sensor reversed after tuning,
it is the peak as a multiple of the kick, and the state in which the damper ends.
"""

import itertools
from pathlib import Path

from powerctl_ros.commissioning.machine import examples
from powerctl_ros.commissioning.machine.pictures import plot_kicks
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.control import Damper, DamperState
from powerctl_ros.simulation.machines import MACHINES
from support.machines import commissioned, kicked

from .tables import in_parallel, table, verdict

DRAWS, FIRST = 50, 1000
STEADY = [name for name in MACHINES if "hoist" not in name]
PICTURED = ("crane", "double", "hoist", "joint", "mast_accel", "drive")


def _machine(name: str) -> tuple[tuple[str, ...], tuple[object, object]]:
    machine, _, config = commissioned(name, hold="ramps")
    left, levels = (kicked(machine, each)[0] for each in (config, commissioned(name)[2]))
    runs = (examples.kick(machine, lambda t, y: 0.0), examples.kick(machine, Damper(config).step))
    alone = examples.amplitude(runs[0], 10) / examples.amplitude(runs[0], 1)
    mirrored, damper = kicked(machine, config, lambda reading: -reading)
    good = left[9] < 0.03 if "hoist" in name else left[4] <= 0.05 and left[9] <= 0.015
    good &= max(mirrored) < 2 and damper.state in (DamperState.REVERSED, DamperState.STOPPED)
    row = f"`{name}`", f"{alone:.0%}", *(f"{x[4]:.1%}; {x[9]:.1%}" for x in (levels, left))
    return (*row, f"{max(mirrored):.2f}, {damper.state.name.lower()}", verdict(good)), runs


def _draw(name: str, seed: int, hold: str) -> tuple[bool, bool, bool]:
    """Whether it was damped in time, was refused, and was made worse."""
    try:
        machine, _, config = commissioned(name, seed, hold)
    except RunFailed:
        return False, True, False
    left, _ = kicked(machine, config)
    return left[4] <= 0.05 and left[9] <= 0.015, False, max(left[1:]) > 1


def _draws(hold: str) -> str:
    cases = list(zip(itertools.cycle(STEADY), range(FIRST, FIRST + DRAWS), itertools.repeat(hold)))
    draws = in_parallel(_draw, cases)
    good, refused, worse = map(sum, zip(*draws, strict=True))
    missed = [case[0] for case, draw in zip(cases, draws, strict=True) if not draw[0]]
    return (
        f"With {hold}, {good} of {DRAWS} draws are damped in time, {refused} are refused "
        f"and {worse} are made worse: {verdict(good >= 0.9 * DRAWS and not worse)}. "
        f"Not in time: {', '.join(missed) or 'none'}.\n"
    )


def measure(folder: Path) -> str:
    rows, runs = zip(*in_parallel(_machine, zip(MACHINES)), strict=True)
    by_name = dict(zip(MACHINES, runs, strict=True))
    plot_kicks({name: by_name[name] for name in PICTURED}, folder / "machines.png")
    headings = ("Machine", "No damper", "Levels", "Ramps", "Ramps, sensor reversed", "")
    return f"{table(headings, rows)}\n{_draws('ramps')}{_draws('levels')}"
