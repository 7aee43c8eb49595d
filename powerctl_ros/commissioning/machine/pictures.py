"""Pictures of the example machines."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure

from powerctl_ros.analysis.palette import BLUE, GREY, ORANGE
from powerctl_ros.analysis.plots import save_figure
from powerctl_ros.control.model import Array
from powerctl_ros.files.whole import replacing

ALONE, FEEDBACK, OURS = "no damper", "push = 3 * angle", "powerctl"
_COLORS = {ALONE: GREY, FEEDBACK: ORANGE, OURS: BLUE}
_FRAME, _SPEED = 0.16, 2.0  # s of the machine's time between frames; times real time


def plot_kicks(runs: Mapping[str, tuple[Array, Array]], path: Path) -> None:
    """Each machine's `examples.kick`, without and with the damper."""
    columns = min(len(runs), 3)
    rows = math.ceil(len(runs) / columns)
    figure = Figure(figsize=(9.6, 1.0 + 2.0 * rows + 1.0 * (columns == 1)), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for axes, (name, (alone, damped)) in zip(grid.flat, runs.items(), strict=False):
        middle, size = np.mean(alone[1]), np.ptp(alone[1]) / 2
        for run, label, color in ((alone, "no damper", GREY), (damped, "damped", BLUE)):
            axes.plot(run[0], (run[1] - middle) / size, color=color, label=label, linewidth=1.1)
        axes.set_title(name, size=10)
    figure.supxlabel("Periods after a kick (simulated)", size=10)
    figure.supylabel("Deflection / largest", size=10)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    save_figure(figure, path)


def plot_moves(runs: Mapping[str, Array], labels: list[str], end: float, path: Path) -> None:
    """`examples.move` with each damper. `labels` name its rows, and the command has an `end`."""
    figure = Figure(figsize=(9.6, 6.0), layout="constrained")
    grid = figure.subplots(3, sharex=True)
    for row, (axes, label) in enumerate(zip(grid, labels, strict=True), 1):
        for name, run in runs.items():
            axes.plot(run[0], run[row], color=_COLORS[name], label=name, linewidth=1.3)
        axes.axvspan(0, end, color=GREY, alpha=0.15, linewidth=0, label="the move is commanded")
        axes.set_ylabel(label)
    grid[-1].set_xlabel("Seconds (simulated)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    save_figure(figure, path)


def animate_cranes(runs: Mapping[str, Array], rope: float, path: Path) -> None:
    """The same runs of a crane, side by side and to scale, as a GIF."""
    figure = Figure(figsize=(9.6, 2.3), layout="constrained")
    times, stop, cranes = runs[ALONE][0], runs[ALONE][2, -1], []
    for axes, name in zip(figure.subplots(1, len(runs)), runs, strict=True):
        axes.set(xlim=(-0.6, stop + 0.8), ylim=(-1.2 * rope, 0.2), aspect="equal", title=name)
        axes.axis("off")
        axes.axhline(0, color="black", linewidth=1)
        axes.axvline(stop, color=GREY, linestyle=":", linewidth=1)
        color = _COLORS[name] if name != ALONE else "dimgrey"
        cranes += axes.plot([], [], "-s", color=color, markersize=9)
    clock, writer = figure.supxlabel(" ", size=9), PillowWriter(fps=round(_SPEED / _FRAME))
    with replacing(path) as draft, writer.saving(figure, draft, dpi=80):
        for t in np.arange(-0.5, times[-1], _FRAME):
            for crane, run in zip(cranes, runs.values(), strict=True):
                swing, trolley = run[1:3, times.searchsorted(t)]
                crane.set_data([trolley, trolley + swing], [0, -math.sqrt(rope**2 - swing**2)])
            clock.set_text(
                f"{max(t, 0):.0f} s into a joystick move (simulated, at twice the speed)"
            )
            writer.grab_frame()
            figure.set_layout_engine("none")
