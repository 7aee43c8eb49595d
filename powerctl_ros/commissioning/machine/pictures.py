"""Pictures of the example machines."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure

from powerctl_ros.analysis.palette import BLUE, GREY, ORANGE
from powerctl_ros.analysis.plots import save_figure
from powerctl_ros.config.schema import DriveConfig
from powerctl_ros.files.whole import replacing
from powerctl_ros.simulation.mujoco_machine import MujocoMachine
from powerctl_ros.simulation.trial import Run

ALONE, FEEDBACK, OURS = "no damper", "push = 3 * angle", "powerctl"
_COLORS = {ALONE: GREY, FEEDBACK: ORANGE, OURS: BLUE}
_FRAME, _SPEED = 0.16, 2.0  # s of the machine's time between frames; times real time


def plot_moves(
    runs: Mapping[str, Run], machine: MujocoMachine, labels: list[str], path: Path
) -> None:
    """The `machine`'s move with each damper. `labels` name its swing and its position."""
    figure = Figure(figsize=(9.6, 6.0), layout="constrained")
    grid = figure.subplots(3, sharex=True)
    drive, end = (
        DriveConfig(slew=machine.slew, command_max=machine.command_max),
        machine.move.duration,
    )
    for name, run in runs.items():
        for axes, values in zip(grid, (run.swing, run.position, run.pushes(drive)), strict=True):
            axes.plot(run.time + end, values, color=_COLORS[name], label=name, linewidth=1.3)
    for axes, label in zip(grid, [*labels, f"Push ({machine.input_unit})"], strict=True):
        axes.axvspan(0, end, color=GREY, alpha=0.15, linewidth=0, label="the move is commanded")
        axes.set(ylabel=label, xlim=(-machine.period, None))
    grid[-1].set_xlabel("Seconds (simulated)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    save_figure(figure, path)


def animate_cranes(runs: Mapping[str, Run], rope: float, end: float, path: Path) -> None:
    """The same runs of a crane, side by side and to scale, as a GIF. The move has an `end`."""
    figure = Figure(figsize=(9.6, 2.3), layout="constrained")
    times, stop, cranes = runs[ALONE].time + end, runs[ALONE].position[-1], []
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
                swing, trolley = (x[times.searchsorted(t)] for x in (run.swing, run.position))
                crane.set_data([trolley, trolley + swing], [0, -math.sqrt(rope**2 - swing**2)])
            clock.set_text(
                f"{max(t, 0):.0f} s into a joystick move (simulated, at twice the speed)"
            )
            writer.grab_frame()
            figure.set_layout_engine("none")
