"""What is shown of the rig's fit, and the stability map of a tuning."""

import cmath
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from powerctl_ros.analysis.plots import save_figure
from powerctl_ros.analysis.report import Chart, Series
from powerctl_ros.control.model import Array

from ..tune import GAINS, LAGS
from .fit import RigFit
from .model import RigModel


def describe(model: RigModel) -> tuple[dict[str, Any], dict[str, str]]:
    """The figures of `powerctl identify`, for `--json` and for people."""
    response = model.response(model.omega)
    mode = {"frequency_hz": model.omega / math.tau, "damping_ratio": model.decay / model.omega}
    figures: dict[str, Any] = mode | {
        "gain_m_per_s2_v": abs(response),
        "phase_deg": -(math.degrees(-cmath.phase(response)) % 360),
        "delay_s": model.delay,
        "gravity_voltage_v": model.gravity_voltage,
        "friction_voltage_v": model.friction_voltage,
        "noise_m": model.noise,
        "held_out_error": model.held_out_error,
        "modes": [mode],
    }
    return figures, {
        "Resonance": f"{figures['frequency_hz']:.4f} Hz",
        "Damping ratio": f"{figures['damping_ratio']:.5f}",
        "G~ at the resonance": "{gain_m_per_s2_v:.4g} m/s^2 per V, {phase_deg:.1f} deg".format_map(
            figures
        ),
        "Delay": f"{figures['delay_s'] * 1e3:.1f} ms",
        "Gravity voltage": f"{figures['gravity_voltage_v']:.3f} V",
        "Friction": f"{figures['friction_voltage_v']:.3f} V",
        "Sensor noise": f"{figures['noise_m'] * 1e6:.1f} um rms",
        "Held-out error": f"{figures['held_out_error']:.1%} of the response, beyond noise",
    }


def fit_charts(found: RigFit) -> list[Chart]:
    """Measured against predicted, with the held-out segments set apart."""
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
    return [Chart("Time (s)", panels)]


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


def plot_stability(residuals: Array, path: Path) -> None:
    """Where the tuned config works, over errors of gain and phase."""
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    draw_map(axes, residuals, GAINS, LAGS)
    axes.set_title("Simulated residual (mm)")
    axes.set_xlabel("Extra lag at the resonance (degrees)")
    axes.set_ylabel("Rig's gain / model's gain")
    save_figure(figure, path)
