"""`powerctl identify`."""

import importlib.util
import math
from argparse import Namespace

from powerctl_ros.analysis.commissioning.data import RigData, read_data, simulated_experiment
from powerctl_ros.analysis.commissioning.identify import identify
from powerctl_ros.analysis.commissioning.model import format_model
from powerctl_ros.analysis.commissioning.pages import identification_report
from powerctl_ros.analysis.export import export_rig_data
from powerctl_ros.analysis.summary import describe_model
from powerctl_ros.config import Config, ConfigError

from .console import Progress, config_from, results_folder, show, table_options
from .live import recording, refuse_uncalibrated, ros_arguments
from .results import make_room, write_report


def main(args: Namespace) -> int:
    config = config_from(args)
    if args.file:
        data = read_data(
            args.file, args.position, args.voltage, args.position_unit, table_options(args)
        )
        folder, files = results_folder(args), []
    else:
        refuse_uncalibrated(args, config)
        if args.plant == "hardware" and not args.arm:
            raise ConfigError("the experiment moves the real load; clear the rig, then add --arm")
        folder = results_folder(args)
        data = _experiment(args, config)
        # Saved before the fit, so that a refusal does not lose the experiment.
        files = [make_room(folder / "experiment.csv")]
        export_rig_data(data.time, data.voltage, data.position, files[0])
    found = identify(data)
    make_room(folder / "model.yaml").write_text(format_model(found.model))
    files += [folder / "model.yaml", *write_report(identification_report(found), folder)]
    figures = found.figures() | {"duration_s": float(data.time[-1])}
    show(args, figures, describe_model(figures), files)
    return 0


def _experiment(args: Namespace, config: Config) -> RigData:
    has_ros = all(map(importlib.util.find_spec, ("rclpy", "powerctl_ros.msg")))
    if args.plant == "sim" and not (has_ros or args.record):
        return simulated_experiment(config)
    from powerctl_ros.nodes.experiment import run_experiment

    with recording(args) as recorder, Progress("experiment", math.inf) as progress:
        return run_experiment(config, args.plant, ros_arguments(args), recorder, progress)
