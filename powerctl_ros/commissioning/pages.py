"""The report of a fit, and the stability map of a tuning."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from powerctl_ros.analysis.metrics import Array
from powerctl_ros.analysis.report import Chart, Report, Series
from powerctl_ros.analysis.summary import describe_model

from .identify import Identification
from .model_file import format_model
from .tune import GAINS, LAGS, Tuning


def identification_report(result: Identification) -> Report:
    """Measured against predicted, with the held-out segments set apart."""
    found = result.fit
    time, held_out = found.time.ravel(), found.held_out[:, None]

    def parts(values: Array) -> list[Series]:
        return [
            Series.thinned(name, time, np.where(mask, values * 1e3, math.nan).ravel())
            for name, mask in (("model, fitted", ~held_out), ("model, held out", held_out))
        ]

    panels = {
        "Position (mm)": [
            *parts(found.predicted),
            Series.thinned("measured", time, found.position.ravel() * 1e3),
        ],
        "Error (mm)": parts(found.position - found.predicted),
        "Voltage (V)": [Series.thinned("command", time, found.voltage.ravel())],
    }
    note = (
        "The load's state at the start of each 2 s segment is taken from the data; "
        "the rest is predicted."
    )
    figures = describe_model(result.figures())
    return Report(
        "Identification",
        figures,
        [Chart("Time (s)", panels)],
        [*result.warnings, note],
        format_model(found.model),
    )


def draw_map(axes: Axes, residuals: Array, rows: Sequence[float], columns: Sequence[float]) -> None:
    """Residuals in mm, coloured and written out. Infinity is a run that failed."""
    shown = np.clip(residuals * 1e3, 0.005, 5.0)
    axes.imshow(shown, origin="lower", cmap="YlOrRd", norm=LogNorm(0.005, 5.0), aspect="auto")
    for (row, column), value in np.ndenumerate(residuals * 1e3):
        text = "fails" if math.isinf(value) else f"{value:.3f}" if value < 1 else f"{value:.1f}"
        axes.text(
            column,
            row,
            text,
            ha="center",
            va="center",
            size=8,
            color="white" if value > 0.7 else "black",
        )
    axes.set_yticks(range(len(rows)), [f"{value:g}" for value in rows])
    axes.set_xticks(range(len(columns)), [f"{value:g}" for value in columns])


def plot_stability(tuning: Tuning, path: Path) -> None:
    """Where the tuned config works, over errors of gain and phase."""
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    draw_map(axes, tuning.stability, GAINS, LAGS)
    axes.set_title("Simulated residual (mm)")
    axes.set_xlabel("Extra lag at the resonance (degrees)")
    axes.set_ylabel("Rig's gain / model's gain")
    figure.savefig(path, dpi=100)
