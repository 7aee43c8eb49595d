"""What is shown of the rig's fit."""

import cmath
import math
from typing import Any

import numpy as np

from powerctl_ros.analysis.report import Chart, Series
from powerctl_ros.control.model import Array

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
