"""Pictures of the example machines."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure

from powerctl_ros.analysis.palette import BLUE, GREEN, GREY, ORANGE
from powerctl_ros.analysis.plots import save_figure
from powerctl_ros.config.schema import DriveConfig
from powerctl_ros.files.whole import replacing
from powerctl_ros.simulation.mujoco_machine import MujocoMachine
from powerctl_ros.simulation.trial import Run

from .demo import ALONE, FEEDBACK, FIRST, OURS, Demo

_COLORS = {ALONE: GREY, FEEDBACK: ORANGE, FIRST: GREEN, OURS: BLUE}
_FRAME, _SPEED = 0.16, 2.0  # s of the machine's time between frames; times real time
_LEARNT = (
    ("frequency_hz", "frequency_error_hz"),
    ("gain", "gain_error"),
    ("phase_deg", "phase_error_deg"),
)


def plot_demo(demo: Demo, machine: MujocoMachine, labels: list[str], path: Path) -> None:
    """The move with each damper, beside what the first taught. `labels`: swing and position."""
    figure = Figure(figsize=(11.5, 6.0), layout="constrained")
    grid, end = figure.subplots(3, 2, sharex=True, width_ratios=(3, 2)), machine.move.duration
    drive = DriveConfig(slew=machine.slew, command_max=machine.command_max)
    for name, run in demo.moves.items():
        label = {FIRST: "powerctl, with no model", OURS: "powerctl, from then on"}.get(name, name)
        for axes, y in zip(grid[:, 0], (run.swing, run.position, run.pushes(drive)), strict=True):
            axes.plot(run.time + end, y, color=_COLORS[name], label=label, linewidth=1.3)
    times = np.array([learnt.time for learnt in demo.history]) + demo.moves[FIRST].time[0] + end
    for axes, fields in zip(grid[:, 1], _LEARNT, strict=True):
        mean, error = ([getattr(learnt, name) for learnt in demo.history] for name in fields)
        mean = np.unwrap(mean, period=360.0).tolist() if "phase" in fields[0] else mean
        axes.plot(times, mean, color=GREEN, linewidth=1.3)
        band = np.subtract(mean, error), np.add(mean, error)
        axes.fill_between(times, *band, color=GREEN, alpha=0.25, linewidth=0)
    guess = demo.guessed_config.power_controller.model.frequencies[0]
    for hertz, style, label in ((guess, ":", "as told"), (1 / demo.period, "--", "true")):
        grid[0, 1].axhline(hertz, color="black", linestyle=style, linewidth=1, label=label)
    grid[0, 1].legend(loc="center right")
    grid[0, 0].set_title("The same move, with each damper")
    grid[0, 1].set_title("Learnt with no model, ± one standard error")
    gain = f"Gain ({machine.sensor_unit} per {machine.input_unit})"
    names = (*labels, f"Push ({machine.input_unit})", "Frequency (Hz)", gain, "Phase (deg)")
    for axes, label in zip(grid.T.flat, names, strict=True):
        axes.axvspan(0, end, color=GREY, alpha=0.15, linewidth=0, label="the move is commanded")
        axes.set(ylabel=label, xlim=(-machine.period, demo.moves[FIRST].time[-1] + end))
    figure.supxlabel("Seconds (simulated)", size="medium")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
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
