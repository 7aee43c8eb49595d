"""Still plots of runs."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from powerctl_ros.files.whole import replacing
from powerctl_ros.runs.metrics import SETTLED
from powerctl_ros.runs.trace import Trace

from .palette import BLUE, GREEN, GREY, ORANGE, RED

_ESTIMATES = (
    ("omega", 1, "Frequency (rad/s)"),
    ("amplitude", 1e3, "Amplitude (mm)"),
    ("bias", 1e3, "Bias (mm)"),
)
_STILL = 1e-7  # m; friction can stop a simulated load altogether, and a logarithm needs a floor
_LEGEND_ROWS = 20
_DASHES = ("-", "--", ":", "-.")


def plot_runs(
    runs: Mapping[str, Trace], path: Path, estimates: bool = True, true_omega: float | None = None
) -> None:
    """One column for each run: position, voltage, and either the estimates or the amplitude."""
    rest = [label for _, _, label in _ESTIMATES] if estimates else ["Amplitude (mm)"]
    labels = ["Position (mm)", "Voltage (V)", *rest]
    size = max(8, 4.6 * len(runs)), 1.9 * len(labels) + 0.6
    figure = Figure(figsize=size, layout="constrained")
    shared = False if estimates else "row"
    grid = figure.subplots(len(labels), len(runs), sharex="col", sharey=shared, squeeze=False)  # type: ignore[call-overload]
    for axes, (title, trace) in zip(grid.T, runs.items(), strict=True):
        axes[0].set_title(title, parse_math=False)
        _draw_signals(axes[0], axes[1], trace)
        if estimates:
            _draw_estimates(axes[2:], trace, true_omega)
        else:
            _draw_amplitude(axes[2], trace, color=BLUE)
        for axis in axes[:3]:
            if axis.get_legend_handles_labels()[0]:
                axis.legend(loc="best", fontsize="small", ncols=3)
        for axis in axes:
            axis.grid(alpha=0.3)
        axes[-1].set_xlabel("Time (s)")
    for row, label in zip(grid, labels, strict=True):
        row[0].set_ylabel(label)
    save_figure(figure, path)


def plot_amplitudes(runs: Mapping[str, Trace], title: str, path: Path) -> None:
    """The amplitudes of all the runs in one logarithmic plot. A cross marks a fault."""
    columns = 1 + (len(runs) - 1) // _LEGEND_ROWS
    width = 7 + columns * (0.7 + 0.07 * max(map(len, runs)))
    figure = Figure(figsize=(width, 4.8), layout="constrained")
    axes = figure.subplots()
    colors = list(colormaps["tab10"](range(10)))
    axes.set_prop_cycle(color=colors * len(_DASHES), linestyle=[d for d in _DASHES for _ in colors])
    for trace in runs.values():
        _draw_amplitude(axes, trace)
    legend = figure.legend(
        list(axes.lines), list(runs), loc="outside right upper", fontsize="small", ncols=columns
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    for line, trace in zip(list(axes.lines), runs.values(), strict=True):
        time, amplitude = trace.amplitude()
        for fault in trace.faults if len(time) else ():
            at = fault.time - trace.origin
            height = max(float(np.interp(at, time, amplitude)), _STILL) * 1e3
            axes.plot(at, height, "x", color=line.get_color(), markersize=9, markeredgewidth=2)
    axes.axhline(SETTLED * 1e3, color=GREY, linewidth=1)
    axes.annotate(
        "settled", (1, SETTLED * 1e3), xycoords=("axes fraction", "data"), ha="right", va="bottom"
    )
    axes.set_title(title, parse_math=False, wrap=True)
    axes.set(xlabel="Time (s)", ylabel="Amplitude (mm)")
    axes.grid(alpha=0.3)
    save_figure(figure, path)


def save_figure(figure: Figure, path: Path) -> None:
    """Whole, or not at all."""
    with replacing(path) as draft:
        figure.savefig(draft, dpi=100)


def _draw_signals(positions: Axes, voltages: Axes, trace: Trace) -> None:
    time, position = trace.envelope("position").zigzag()
    positions.plot(time, position * 1e3, color=BLUE, linewidth=0.8)
    for column, color, label in (
        ("voltage", BLUE, "total"),
        ("compensation", ORANGE, "compensator"),
    ):
        voltages.plot(*trace.envelope(column).zigzag(), color=color, linewidth=0.8, label=label)
    if (switch_on := trace.figures()["switch_on_s"]) is not None:
        positions.axvline(switch_on, color=ORANGE, linestyle=":", label="compensator on")
    for fault in trace.faults:
        label = f"fault: {fault.cause}"
        positions.axvline(fault.time - trace.origin, color=RED, linestyle=":", label=label)


def _draw_estimates(axes: list[Axes], trace: Trace, true_omega: float | None) -> None:
    found = trace.estimates()
    for axis, (name, scale, _) in zip(axes, _ESTIMATES, strict=True):
        shown = found[name] * scale
        axis.plot(found["time"], shown, color=GREY, linewidth=1, label="not locked")
        locked = np.where(found["locked"], shown, np.nan)
        axis.plot(found["time"], locked, color=BLUE, linewidth=1, label="locked")
    if true_omega:
        label = f"true, {true_omega:.2f}"
        axes[0].axhline(true_omega, color=GREEN, linestyle="--", linewidth=1, label=label)


def _draw_amplitude(axes: Axes, trace: Trace, color: str | None = None) -> None:
    time, amplitude = trace.amplitude()
    axes.semilogy(time, np.maximum(amplitude, _STILL) * 1e3, color=color, linewidth=1.2)
