"""`powerctl tune`."""

import contextlib
import math
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from powerctl_ros.analysis.summary import describe_tuning
from powerctl_ros.commissioning.machine_model import MachineModel
from powerctl_ros.commissioning.machine_pages import describe_machine_tuning
from powerctl_ros.commissioning.model_file import load_model
from powerctl_ros.commissioning.pages import plot_stability
from powerctl_ros.commissioning.tune import tune
from powerctl_ros.commissioning.tune_machine import MachineTuning, tune_machine
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.locations import find_config
from powerctl_ros.config.writing import format_config

from .console import Progress, config_from, results_folder, show, warn
from .results import make_room, refuse_to_overwrite


def main(args: Namespace) -> int:
    model, config, folder = load_model(args.model), config_from(args), results_folder(args)
    refuse_to_overwrite(folder / "tuned.yaml", find_config(args.config or "default"))
    if isinstance(model, MachineModel):
        return _tune_machine(args, model, config, folder)
    if args.limit:
        config = with_overrides(config, {"power_controller.max_voltage": args.limit})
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


def write_machine_config(tuning: MachineTuning, folder: Path) -> Path:
    """`tuned.yaml`, with only the blocks that a damper beside another controller reads."""
    hertz = tuning.machine.model.frequencies[0]
    heading = [f"Written by `powerctl tune` for a machine that rings at {hertz:.4g} Hz."]
    heading += [f"{k}: {text}" for k, text in describe_machine_tuning(tuning.figures()).items()]
    text = format_config(
        tuning.config, "\n".join(heading), ("estimator", "power_controller", "relay")
    )
    make_room(folder / "tuned.yaml").write_text(text, encoding="utf-8")
    return folder / "tuned.yaml"


def _tune_machine(args: Namespace, model: MachineModel, config: Config, folder: Path) -> int:
    if model.output.startswith("/") and not config.estimator.sensor:
        with contextlib.suppress(ConfigError):
            config = with_overrides(config, {"estimator.sensor": model.output})
    if not args.limit:
        warn([f"no --limit, so pushes stay within the experiment's {model.largest_input:.3g}"])
    with ProcessPoolExecutor() as pool:
        tuning = tune_machine(model, config, args.limit or model.largest_input, pool)
    figures = tuning.figures()
    show(args, figures, describe_machine_tuning(figures), [write_machine_config(tuning, folder)])
    return 0
