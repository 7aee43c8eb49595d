"""`powerctl tune`."""

import math
from argparse import Namespace
from pathlib import Path

from powerctl_ros.commissioning.coil.trials import CoilCase
from powerctl_ros.commissioning.machine.model import MachineModel
from powerctl_ros.commissioning.machine.trials import MachineCase
from powerctl_ros.commissioning.model_file import load_model
from powerctl_ros.commissioning.tune import Case, Tuning, tune
from powerctl_ros.config import ConfigError
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.locations import find_config

from .console import Progress, config_from, results_folder, show, warn
from .results import make_room, refuse_to_overwrite


def main(args: Namespace) -> int:
    model, config, folder = load_model(args.model), config_from(args), results_folder(args)
    refuse_to_overwrite(folder / "tuned.yaml", find_config(args.config or "default"))
    if args.limit:
        config = with_overrides(config, {"power_controller.max_voltage": args.limit})
    case: Case
    if isinstance(model, MachineModel):
        if not args.limit:
            warn([f"no --limit, so pushes stay within the experiment's {model.largest_input:.3g}"])
        if args.swing_max:
            config = with_overrides(config, {"estimator.swing_max": args.swing_max})
        case = MachineCase(model, args.limit or model.largest_input)
    elif args.swing_max:
        raise ConfigError(
            "--swing-max is for other machines; the coil's limit is "
            "voice_coil_driver.guard.amplitude_max"
        )
    else:
        case = CoilCase(model)
    with Progress("tuning", math.inf, "simulations") as progress:
        tuning = tune(case, config, progress)
    show(args, tuning.figures(), tuning.rows(), write_tuning(tuning, folder))
    return 0


def write_tuning(tuning: Tuning, folder: Path) -> list[Path]:
    """Write `tuned.yaml`, and then its plots."""
    make_room(folder / "tuned.yaml").write_text(tuning.text(), encoding="utf-8")
    return [folder / "tuned.yaml", *tuning.case.plot(tuning, folder)]
