"""What is shown of an identified machine."""

import math

import numpy as np
from scipy import signal

from powerctl_ros.analysis.report import Chart, Series
from powerctl_ros.control.model import Array

from .fit import ModalFit
from .model import MachineModel
from .rehearsal import Run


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


def trial_chart(name: str, ours: Run, alone: Run) -> Chart:
    """One of `tune`'s trials."""

    def lines(**columns: Array) -> list[Series]:
        return [Series.thinned(key, ours.periods, column) for key, column in columns.items()]

    panels = {
        "Swing": lines(damped=ours.swing, undamped=alone.swing),
        "Input": lines(push=ours.push, command=ours.command),
        "Added travel": lines(travel=ours.travel),
    }
    return Chart(f"Periods after a {name}", panels)
