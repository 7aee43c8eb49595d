"""`powerctl identify`."""

import dataclasses
import importlib.util
import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from powerctl_ros.commissioning.coil import identify as coil
from powerctl_ros.commissioning.coil.data import read_data, simulated_experiment
from powerctl_ros.commissioning.identification import Identification
from powerctl_ros.commissioning.machine import identify as machine
from powerctl_ros.commissioning.model_file import format_model
from powerctl_ros.commissioning.record import Record
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.recordings.source import open_reader, read_pair
from powerctl_ros.recordings.table import TableOptions

from .console import Progress, config_from, results_folder, show, table_options, warn
from .live import recording, refuse_uncalibrated, ros_arguments
from .results import make_room, write_report

_USUAL_DURATION = 60.0  # s


def main(args: Namespace) -> int:
    config, files = config_from(args), []
    general = bool(args.input or args.output or args.plant == "external")
    if general and (args.file or args.plant != "external"):
        if not (args.file and args.input and args.output):
            raise ConfigError("give a FILE with both --input and --output, or --plant external")
        data = _read(args.file, args.input, args.output, table_options(args))
    elif args.file:
        names = args.position, args.voltage, args.position_unit
        data = read_data(args.file, *names, table_options(args))
    else:
        data = _push(args, config) if general else _lift(args, config)
        # Saved before the fit, so that a refusal does not lose the experiment.
        files = [make_room(results_folder(args) / "experiment.csv")]
        data.save(files[0])
        if general:  # anyone's sensor may need the repairs that a file gets
            data = _read(files[0], data.input_name, data.reading_name, TableOptions())
            name = args.output or config.estimator.sensor or data.reading_name
            data = dataclasses.replace(data, reading_name=name)
    folder = results_folder(args)
    warn(data.warnings)
    found: Identification[Any] = machine.identify(data) if general else coil.identify(data)
    files += write_identification(found, folder)
    warn(found.warnings[len(data.warnings) :])
    show(args, found.figures | {"warnings": found.warnings}, found.rows, files)
    return 0


def write_identification(found: Identification[Any], folder: Path) -> list[Path]:
    """Write `model.yaml`, and then its report."""
    make_room(folder / "model.yaml").write_text(format_model(found.model), encoding="utf-8")
    return [folder / "model.yaml", *write_report(found.report(), folder)]


def _read(path: Path, pushed: str, read: str, options: TableOptions) -> Record:
    names = {"--input": pushed, "--output": read}
    return Record.of(read_pair(path, open_reader(path, options), names))


def _push(args: Namespace, config: Config) -> Record:
    config = with_overrides(config, {"estimator.sensor": args.output or config.estimator.sensor})
    if not config.estimator.sensor and config.estimator.input == "measurement":
        raise ConfigError("name the machine's sensor with --output /TOPIC.FIELD")
    if not args.limit:
        raise ConfigError("give the largest push, in the command's unit, with --limit")
    if not args.arm:
        raise ConfigError("the experiment moves the real machine; clear it, then add --arm")
    from powerctl_ros.nodes.external.pushing import push_machine

    results_folder(args)
    duration = args.duration or _USUAL_DURATION
    with recording(args) as recorder, Progress("experiment", duration) as progress:
        return push_machine(config, args.limit, duration, ros_arguments(args), recorder, progress)


def _lift(args: Namespace, config: Config) -> Record:
    refuse_uncalibrated(args, config)
    if args.plant == "hardware" and not args.arm:
        raise ConfigError("the experiment moves the real load; clear the rig, then add --arm")
    results_folder(args)
    has_ros = all(map(importlib.util.find_spec, ("rclpy", "powerctl_ros.msg")))
    if args.plant == "sim" and not (has_ros or args.record):
        return simulated_experiment(config)
    from powerctl_ros.nodes.rig.experiment import run_experiment

    with recording(args) as recorder, Progress("experiment", math.inf) as progress:
        return run_experiment(config, args.plant, ros_arguments(args), recorder, progress)
