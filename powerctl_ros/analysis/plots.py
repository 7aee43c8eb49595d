"""Still plots of runs."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from powerctl_ros.files.whole import replacing

from .palette import BLUE, GREY, ORANGE, RED
from .trace import Trace

_ESTIMATES = (
    ("omega", 1, "Frequency (rad/s)"),
    ("amplitude", 1e3, "Amplitude (mm)"),
    ("bias", 1e3, "Bias (mm)"),
)


def plot_runs(runs: Mapping[str, Trace], path: Path, estimates: bool = True) -> None:
    """One column for each run: position, voltage and, if asked for, the three estimates."""
    rows = 5 if estimates else 2
    figure = Figure(figsize=(max(8, 4.6 * len(runs)), 1.9 * rows + 0.6), layout="constrained")
    grid = figure.subplots(rows, len(runs), sharex="col", squeeze=False)
    for axes, (title, trace) in zip(grid.T, runs.items(), strict=True):
        axes[0].set_title(title, parse_math=False)
        time, position = trace.envelope("position").zigzag()
        axes[0].plot(time, position * 1e3, color=BLUE, linewidth=0.8)
        for column, color, label in (
            ("voltage", BLUE, "total"),
            ("compensation", ORANGE, "compensator"),
        ):
            axes[1].plot(*trace.envelope(column).zigzag(), color=color, linewidth=0.8, label=label)
        found = trace.estimates()
        for axis, (name, scale, _) in zip(axes[2:], _ESTIMATES, strict=False):
            shown = found[name] * scale
            axis.plot(found["time"], shown, color=GREY, linewidth=1, label="not locked")
            locked = np.where(found["locked"], shown, np.nan)
            axis.plot(found["time"], locked, color=BLUE, linewidth=1, label="locked")
        if (switch_on := trace.figures()["switch_on_s"]) is not None:
            axes[0].axvline(switch_on, color=ORANGE, linestyle=":", label="compensator on")
        for fault in trace.faults:
            label = f"fault: {fault.cause}"
            axes[0].axvline(fault.time - trace.origin, color=RED, linestyle=":", label=label)
        for axis in axes[:3]:
            if axis.get_legend_handles_labels()[0]:
                axis.legend(loc="best", fontsize="small", ncols=2)
        for axis in axes:
            axis.grid(alpha=0.3)
        axes[-1].set_xlabel("Time (s)")
    labels = ("Position (mm)", "Voltage (V)", *(label for _, _, label in _ESTIMATES))
    for row, label in zip(grid, labels, strict=False):
        row[0].set_ylabel(label)
    if not estimates:
        for row in grid:
            for axis in row[1:]:
                axis.sharey(row[0])
            row[0].autoscale()
    save_figure(figure, path)


def save_figure(figure: Figure, path: Path) -> None:
    """Whole, or not at all."""
    with replacing(path) as draft:
        figure.savefig(draft, dpi=100)
