"""`powerctl identify`."""

import importlib.util
import math
from argparse import Namespace
from pathlib import Path

from powerctl_ros.analysis.export import export_pushes, export_rig_data
from powerctl_ros.analysis.summary import describe_model
from powerctl_ros.commissioning import identify as fitting
from powerctl_ros.commissioning.data import RigData, read_data, simulated_experiment
from powerctl_ros.commissioning.machine_model import MachineModel
from powerctl_ros.commissioning.machine_pages import describe_machine, machine_report
from powerctl_ros.commissioning.model_file import format_model
from powerctl_ros.commissioning.pages import identification_report
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.recordings.source import open_reader, read_pair
from powerctl_ros.recordings.table import TableOptions

from .console import Progress, config_from, results_folder, show, table_options, warn
from .live import recording, refuse_uncalibrated, ros_arguments
from .results import make_room, write_report

_USUAL_DURATION = 60.0  # s


def main(args: Namespace) -> int:
    config = config_from(args)
    if args.input or args.output or args.plant == "external":
        return _any_machine(args, config)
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
    warn(data.warnings)
    found = fitting.identify(data)
    make_room(folder / "model.yaml").write_text(format_model(found.model))
    files += [folder / "model.yaml", *write_report(identification_report(found), folder)]
    figures = found.figures() | {"duration_s": float(data.time[-1])}
    warn(found.warnings[len(data.warnings) :])
    show(args, figures, describe_model(figures), files)
    return 0


def identify_machine(
    path: Path, pushed: str, read: str, options: TableOptions, folder: Path, sensor: str = ""
) -> tuple[MachineModel, list[str], list[Path]]:
    """Write the model and its report. Returns the model, the warnings and the files."""
    pair = read_pair(path, open_reader(path, options), {"--input": pushed, "--output": read})
    warn(pair.output.warnings)
    pair.output.name = sensor or pair.output.name
    model, fit = fitting.identify_machine(pair)
    make_room(folder / "model.yaml").write_text(format_model(model), encoding="utf-8")
    report = write_report(machine_report(model, fit, pair.output.warnings), folder)
    return model, pair.output.warnings, [folder / "model.yaml", *report]


def _any_machine(args: Namespace, config: Config) -> int:
    if args.file or args.plant != "external":
        if not (args.file and args.input and args.output):
            raise ConfigError("give a FILE with both --input and --output, or --plant external")
        source, sensor, files = (args.file, args.input, args.output, table_options(args)), "", []
    else:
        config = with_overrides(
            config, {"estimator.sensor": args.output or config.estimator.sensor}
        )
        files, sensor = [_push(args, config)], config.estimator.sensor
        source = files[0], "push", "reading", TableOptions()
    model, warnings, written = identify_machine(*source, results_folder(args), sensor)
    figures = {"modes": model.modes(), "held_out_error": model.held_out_error}
    figures |= {"delay_s": model.delay, "noise": model.noise, "warnings": warnings}
    show(args, figures, describe_machine(model), files + written)
    return 0


def _push(args: Namespace, config: Config) -> Path:
    if not config.estimator.sensor and config.estimator.input == "measurement":
        raise ConfigError("name the machine's sensor with --output /TOPIC.FIELD")
    if not args.limit:
        raise ConfigError("give the largest push, in the command's unit, with --limit")
    if not args.arm:
        raise ConfigError("the experiment moves the real machine; clear it, then add --arm")
    from powerctl_ros.nodes.external.pushing import push_machine

    duration, folder = args.duration or _USUAL_DURATION, results_folder(args)
    with recording(args) as recorder, Progress("experiment", duration) as progress:
        time, push, reading = push_machine(
            config, args.limit, duration, ros_arguments(args), recorder, progress
        )
    export_pushes(time, push, reading, make_room(folder / "experiment.csv"))
    return folder / "experiment.csv"


def _experiment(args: Namespace, config: Config) -> RigData:
    has_ros = all(map(importlib.util.find_spec, ("rclpy", "powerctl_ros.msg")))
    if args.plant == "sim" and not (has_ros or args.record):
        return simulated_experiment(config)
    from powerctl_ros.nodes.rig.experiment import run_experiment

    with recording(args) as recorder, Progress("experiment", math.inf) as progress:
        return run_experiment(config, args.plant, ros_arguments(args), recorder, progress)
