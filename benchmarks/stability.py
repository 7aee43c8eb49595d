"""The residual of `release` over each law's gain and a delay that it is not told of."""

import itertools
import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from powerctl_ros.commissioning.coil.pages import draw_map
from support.signals import figures

from .tables import in_parallel

DELAYS = (0, 10, 20, 30, 40, 50, 60, 80)  # ms
GAINS = {
    "paper": ("gain", (0.7, 1.0, 1.4, 2.0, 2.4, 3.0, 3.7, 4.24)),
    "default": ("damping_fraction", (0.1, 0.2, 0.35, 0.5, 0.65, 0.74, 0.85, 1.0)),
}


def residual(preset: str, gain: float, delay: int) -> float:
    overrides = {
        f"power_controller.{GAINS[preset][0]}": gain,
        "plant_sim.command_delay": delay / 1e3,
    }
    run = figures(overrides | {"power_controller.start_time": 2.5}, preset)
    return math.inf if run["fault"] or run["touched_stop"] else run["residual_amplitude_m"]


def measure(folder: Path) -> str:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    for axes, (preset, (name, gains)) in zip(figure.subplots(1, 2), GAINS.items(), strict=True):
        found = in_parallel(residual, itertools.product([preset], gains, DELAYS))
        draw_map(axes, np.reshape(found, (len(gains), -1)), gains, DELAYS)
        axes.set(title=f"{preset}.yaml: residual (mm)", xlabel="Unmodelled delay (ms)", ylabel=name)
    figure.savefig(folder / "stability.png", dpi=100)
    return f"See {folder / 'stability.png'}\n"
