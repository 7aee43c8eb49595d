"""Identify, tune and damp the example machines and 50 draws of them, with no edits in between.

`tune` is told the drive's limits. A pair is the share of the kick that is left after five and ten
periods, and in time means 5 % and 1.5 %. With the sensor reversed after tuning, it is the peak as a
multiple of the kick, and what is left after ten periods; the damper must also name the sign.
"""

import itertools
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from powerctl_ros.commissioning.machine.examples import amplitude
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.control import Damper
from powerctl_ros.simulation.examples import EXAMPLES
from powerctl_ros.simulation.trial import Run, undamped
from support.machines import commissioned, kicked, rung

from .tables import in_parallel, table, verdict

DRAWS, FIRST = 50, 1000
ONE_AXIS = [name for name in EXAMPLES if name != "tower"]  # which `learning` has
STEADY = [name for name in ONE_AXIS if "hoist" not in name]
PICTURED = ("crane", "double", "hoist", "joint", "mast_accel", "drive")


def _machine(name: str) -> tuple[tuple[str, ...], list[Run]]:
    machine, _, config = commissioned(name)
    left = kicked(machine, config)[0]
    runs = [rung(machine, mix) for mix in (undamped, Damper(config).mix)]
    alone = amplitude(runs[0], 1.0, 10) / amplitude(runs[0], 1.0, 1)
    mirrored, damper = kicked(machine, config, lambda reading: -reading)
    good = left[9] < 0.03 if "hoist" in name else left[4] <= 0.05 and left[9] <= 0.015
    good &= max(mirrored) < 2 and mirrored[9] < 0.1 and "reversed" in damper.learnt.warning
    row = f"`{name}`", f"{alone:.0%}", f"{left[4]:.1%}; {left[9]:.1%}"
    return (*row, f"{max(mirrored):.2f}; {mirrored[9]:.1%}", verdict(good)), runs


def _draw(name: str, seed: int) -> tuple[bool, bool, bool]:
    """Whether it was damped in time, was refused, and was made worse."""
    try:
        machine, _, config = commissioned(name, seed)
    except RunFailed:
        return False, True, False
    left, _ = kicked(machine, config)
    return left[4] <= 0.05 and left[9] <= 0.015, False, max(left[1:]) > 1


def _draws() -> str:
    cases = list(zip(itertools.cycle(STEADY), range(FIRST, FIRST + DRAWS)))
    draws = in_parallel(_draw, cases)
    good, refused, worse = map(sum, zip(*draws, strict=True))
    missed = [case[0] for case, draw in zip(cases, draws, strict=True) if not draw[0]]
    return (
        f"{good} of {DRAWS} draws are damped in time, {refused} are refused "
        f"and {worse} are made worse: {verdict(good >= 0.9 * DRAWS and not worse)}. "
        f"Not in time: {', '.join(missed) or 'none'}.\n"
    )


def _plot(runs: dict[str, list[Run]], path: Path) -> None:
    figure = Figure(figsize=(9.6, 5.0), layout="constrained")
    grid = figure.subplots(2, 3, sharex=True, sharey=True)
    for axes, name in zip(grid.flat, PICTURED, strict=True):
        alone, damped = runs[name]
        middle, size = alone.swing.mean(), np.ptp(alone.swing) / 2
        for run, label, color in ((alone, "no damper", "grey"), (damped, "damped", "tab:blue")):
            axes.plot(run.time, (run.swing - middle) / size, color, label=label, lw=1.1)
        axes.set_title(name, size=10)
    figure.supxlabel("Periods after a kick (simulated)", size=10)
    figure.supylabel("Deflection / largest", size=10)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    figure.savefig(path, dpi=100)


def measure(folder: Path) -> str:
    rows, runs = zip(*in_parallel(_machine, zip(ONE_AXIS)), strict=True)
    _plot(dict(zip(ONE_AXIS, runs, strict=True)), folder / "machines.png")
    headings = ("Machine", "No damper", "Damped", "Sensor reversed", "")
    return f"{table(headings, rows)}\n{_draws()}"
