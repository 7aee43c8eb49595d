"""`powerctl tune`."""

import math
from argparse import Namespace

from powerctl_ros.analysis.commissioning.model import load_model
from powerctl_ros.analysis.commissioning.pages import plot_stability
from powerctl_ros.analysis.commissioning.tune import tune
from powerctl_ros.analysis.summary import describe_tuning
from powerctl_ros.config.locations import find_config
from powerctl_ros.config.writing import format_config

from .console import Progress, config_from, results_folder, show
from .results import make_room, refuse_to_overwrite


def main(args: Namespace) -> int:
    model, config, folder = load_model(args.model), config_from(args), results_folder(args)
    refuse_to_overwrite(folder / "tuned.yaml", find_config(args.config or "default"))
    with Progress("tuning", math.inf, "simulations") as progress:
        tuning = tune(model, config, progress)
    rows = describe_tuning(tuning.figures())
    heading = [
        f"Written by `powerctl tune` for a rig that rings at {model.omega / math.tau:.3f} Hz."
    ]
    heading += [f"{label}: {text}" for label, text in rows.items()]
    text = format_config(tuning.config, "\n".join(heading))
    make_room(folder / "tuned.yaml").write_text(text, encoding="utf-8")
    plot_stability(tuning, folder / "stability.png")
    show(args, tuning.figures(), rows, [folder / "tuned.yaml", folder / "stability.png"])
    return 0
