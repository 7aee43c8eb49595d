"""What is shown of an identified machine."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from powerctl_ros.analysis.palette import BLUE, GREY
from powerctl_ros.analysis.report import Chart, Series
from powerctl_ros.control.model import Array

from .fit import ModalFit
from .model import MachineModel


def describe_machine(machine: MachineModel) -> dict[str, str]:
    """The figures of `powerctl identify --input --output`."""
    rows = {
        f"Mode {number}": "{frequency_hz:.4g} Hz, damping ratio {damping_ratio:.2g}".format_map(
            mode
        )
        + ("" if mode["damped"] else "; it dies by itself")
        for number, mode in enumerate(machine.modes(), 1)
    }
    return rows | {
        "Delay": f"{machine.delay * 1e3:.1f} ms",
        "Sensor noise": f"{machine.noise:.2g} rms",
        "Held-out error": f"{machine.held_out_error:.1%} of the response",
    }


def fit_charts(machine: MachineModel, fit: ModalFit) -> list[Chart]:
    """The frequency response with the modes, and measured against predicted."""
    rate, length = 1 / float(fit.time[1]), len(fit.time) // 3
    hz, cross = signal.csd(fit.pushed, fit.reading, rate, nperseg=length, detrend="linear")
    measured = cross / signal.welch(fit.pushed, rate, nperseg=length, detrend="linear")[1]
    modes = machine.model.frequencies
    shown = (hz > modes[0] / 5) & (hz < min(3 * modes[-1], rate / 4))
    grid = np.sort([*np.geomspace(hz[shown][0], hz[shown][-1], 1500), *modes])
    curves = (
        ("measured", hz[shown], measured[shown]),
        ("model", grid, fit.model.response(math.tau * grid)),
    )
    response = {
        "Gain (dB)": [
            Series(name, x, 20 * np.log10(np.abs(g)), name != "model") for name, x, g in curves
        ],
        "Phase (deg)": [
            Series(name, x, np.angle(g, deg=True), name != "model") for name, x, g in curves
        ],
    }
    history = {
        "Reading, without drift": [
            Series.thinned("measured", fit.time, fit.measured),
            Series.thinned("model", fit.time, fit.predicted),
        ],
        "Error": [Series.thinned("error", fit.time, fit.measured - fit.predicted)],
        "Input": [Series.thinned(machine.input, fit.time, fit.pushed)],
    }
    return [
        Chart("Frequency (Hz)", response, [(mode, f"{mode:.4g} Hz") for mode in modes]),
        Chart("Time (s)", history, [(fit.held_out_from, "held out from here")]),
    ]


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
    figure.savefig(path, dpi=100)
