"""`powerctl identify`."""

import dataclasses
import importlib.util
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

from powerctl_ros.commissioning.coil.data import for_experiment, read_data, run_simulated
from powerctl_ros.commissioning.coil.experiment import LiftAndPulse
from powerctl_ros.commissioning.experiment import Experiment
from powerctl_ros.commissioning.experiment_file import ExperimentFile
from powerctl_ros.commissioning.identification import Identification
from powerctl_ros.commissioning.machine import identify as machine
from powerctl_ros.commissioning.machine.pushes import PushAtRandom, for_pushing
from powerctl_ros.commissioning.machine.terms import Drive
from powerctl_ros.commissioning.model_file import format_model
from powerctl_ros.commissioning.record import Record
from powerctl_ros.commissioning.refusal import Refusal
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.files.whole import write_text
from powerctl_ros.recordings.table import TableOptions
from powerctl_ros.simulation.plant import GuardedPlant

from .console import config_from, progress_bar, show, table_options, warn
from .folder import results_folder
from .live import refuse_uncalibrated, ros_arguments, start_recording
from .results import make_room, write_report

_USUAL_DURATION = 60.0  # s


def main(args: Namespace) -> int:
    config, files = config_from(args), []
    general = bool(args.input or args.output or args.plant == "external")
    if not general and (args.slew or args.command_max):
        raise ConfigError(
            "--slew and --command-max are for other machines; give --input and --output"
        )
    if general and (args.file or args.plant != "external"):
        if not (args.file and args.input and args.output):
            raise ConfigError("give a FILE with both --input and --output, or --plant external")
        data = Record.read(args.file, args.input, args.output, table_options(args))
    elif args.file:
        names = args.position, args.voltage, args.position_unit
        data = read_data(args.file, *names, table_options(args))
    else:
        config, experiment = _push(args, config) if general else _lift(args, config)
        folder = results_folder(args)
        files = [_run(args, config, experiment, folder)]
        data = experiment.record()
        if general:  # anyone's sensor may need the repairs that a file gets
            data = Record.read(files[0], *experiment.names, TableOptions())
            data = dataclasses.replace(data, reading_name=config.estimator.sensor)
    if args.file:
        folder = results_folder(args)
    warn(data.warnings)
    found = _fit(args, data, general, folder)
    files += write_identification(found, folder)
    warn(found.warnings[len(data.warnings) :])
    rows = {"Verdict": found.verdict} | found.rows
    show(args, found.figures | {"warnings": found.warnings}, rows, files)
    return 0


def write_identification(found: Identification[Any], folder: Path) -> list[Path]:
    """Write `model.yaml`, and then its report."""
    write_text(folder / "model.yaml", format_model(found.model), make_room)
    return [folder / "model.yaml", *write_report(found.report(), folder, keep=True)]


def _fit(args: Namespace, data: Record, general: bool, folder: Path) -> Identification[Any]:
    drive = Drive(command_max=args.command_max or 0.0, slew=args.slew or 0.0)
    began = time.monotonic()
    try:
        with progress_bar("fitting") as progress:

            def tick() -> None:
                progress(time.monotonic() - began)

            if general:
                return machine.identify(data, drive, tick)
            from powerctl_ros.commissioning.coil.identify import identify

            return identify(data, tick)
    except Refusal as refusal:
        try:
            pages = write_report(refusal.report, folder, keep=True) if refusal.report else []
        except OSError as error:
            pages = []
            warn([f"{error.filename}: {error.strerror}, so there is no report"])
        raise RunFailed("".join([str(refusal), *(f"; see {page}" for page in pages)])) from None


def _run(args: Namespace, config: Config, experiment: Experiment, folder: Path) -> Path:
    """Run it, with its data on disk however it ends."""
    file = ExperimentFile(make_room(folder / "experiment.csv"), experiment)
    has_ros = all(map(importlib.util.find_spec, ("rclpy", "powerctl_ros.msg")))
    try:
        if args.plant == "sim" and not (has_ros or args.record):
            run_simulated(experiment, GuardedPlant(config.plant_sim))
        else:
            from powerctl_ros.nodes.experiment import run_experiment

            words, recorder = ros_arguments(args), start_recording(args)
            with progress_bar("experiment", experiment.duration) as progress:
                run_experiment(
                    experiment, config, args.plant, words, recorder, progress, args.network
                )
    finally:
        file.close()
        warn([file.trouble] * bool(file.trouble))
        if len(file) and (experiment.failure or not experiment.finished):
            warn([f"the {len(file)} samples so far are kept in {file.path}"])
    experiment.check()
    return file.path


def _push(args: Namespace, config: Config) -> tuple[Config, Experiment]:
    config = with_overrides(config, {"estimator.sensor": args.output or config.estimator.sensor})
    if not config.estimator.sensor:
        raise ConfigError("name the machine's sensor with --output /TOPIC.FIELD")
    if not args.limit:
        raise ConfigError("give the largest push, in the command's unit, with --limit")
    if not args.arm:
        raise ConfigError("the experiment moves the real machine; clear it, then add --arm")
    return for_pushing(config, args.limit), PushAtRandom(
        args.limit, args.duration or _USUAL_DURATION
    )


def _lift(args: Namespace, config: Config) -> tuple[Config, Experiment]:
    refuse_uncalibrated(args, config)
    if args.plant == "hardware" and not args.arm:
        raise ConfigError("the experiment moves the real load; clear the rig, then add --arm")
    return for_experiment(config), LiftAndPulse(config)
