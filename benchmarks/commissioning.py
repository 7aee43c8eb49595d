"""Identify and tune on 30 rigs from 1 to 15 Hz, with no edits in between."""

import tempfile
import time
from pathlib import Path

from powerctl_ros.analysis.simulation import simulate
from powerctl_ros.commissioning.coil.data import for_experiment, simulated_experiment
from powerctl_ros.commissioning.coil.identify import identify
from powerctl_ros.commissioning.coil.trials import CoilCase
from powerctl_ros.commissioning.tune import tune
from powerctl_ros.config import load_config
from powerctl_ros.config.failure import RunFailed
from support.commissioning import WatchedPlant, model_errors, unknown_rig

from .graph import POWERCTL, figures_of
from .tables import mm, table

# Not the draws that the tests use, on which the method was developed.
SEED = 1


def measure(folder: Path) -> str:
    residuals, errors, lengths, touched, refused = [], [], [], 0, 0
    for number in range(30):
        config = load_config(None, unknown_rig(number, SEED))
        rig = WatchedPlant(for_experiment(config).plant_sim)
        try:
            model = identify(simulated_experiment(config, rig)).model
            errors.append(model_errors(model, config.plant_sim))
            residuals.append(
                simulate(tune(CoilCase(model), config).config).trace.figures()[
                    "residual_amplitude_m"
                ]
            )
        except RunFailed:
            refused += 1
        lengths.append(rig.time)
        touched += rig.touched
    worst = {name: max(error[name] for error in errors) for name in errors[0]}
    with tempfile.TemporaryDirectory() as scratch:
        began = time.monotonic()
        figures_of(*POWERCTL, "identify", "--json", "--out", scratch)
        figures_of(*POWERCTL, "tune", f"{scratch}/model.yaml", "--json", "--out", scratch)
        took = time.monotonic() - began
    good = sum(residual < 5e-5 for residual in residuals)
    rows = [
        (
            "`release` under 0.05 mm",
            f"{good} of 30; {refused} refused; worst {mm(max(residuals))} mm",
        ),
        ("Worst error of the resonance", f"{worst['omega']:.2%}"),
        ("Worst error of G~ there", f"{worst['gain']:.1%} and {worst['phase']:.1f} degrees"),
        ("Worst error of the friction", f"{worst['friction']:.1%}"),
        (
            "Longest experiment",
            f"{max(lengths):.0f} s of rig time; {touched} touched a stop once lifted",
        ),
        ("`identify` over ROS, then `tune`, on the paper's rig", f"{took:.0f} s"),
    ]
    return table(("", "Result"), rows)
