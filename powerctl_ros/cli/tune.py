"""`powerctl tune`."""

from argparse import Namespace
from pathlib import Path

from powerctl_ros.commissioning.coil.model import RigModel
from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.commissioning.machine.guess import describe_guess, guess_text, guessed_config
from powerctl_ros.commissioning.machine.model import MachineModel
from powerctl_ros.commissioning.machine.trials import MachineCase, on_drive, with_limits_seen
from powerctl_ros.commissioning.model_file import load_model
from powerctl_ros.commissioning.tune import Case, Tuning, tune
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.locations import find_config
from powerctl_ros.files.whole import write_text

from .console import config_from, progress_bar, show, warn
from .folder import results_folder
from .results import make_room, refuse_to_overwrite, write_report

_OF_MACHINES = ("swing_max", "command", "slew", "command_max", "rope", "at")


def main(args: Namespace) -> int:
    if args.frequency:
        return _guess(args)
    models = [load_model(path) for path in args.model]
    machines = [model for model in models if isinstance(model, MachineModel)]
    if len(models) == 1 and isinstance(models[0], RigModel):
        case, config = _coil(args, models[0])
    elif len(machines) < len(models):
        raise ConfigError("a model of the voice-coil rig is tuned by itself; give only that one")
    else:
        case, config = _machine(args, _family(args, machines))
    folder = results_folder(args)
    refuse_to_overwrite(folder / "tuned.yaml", find_config(args.config or "default"))
    with progress_bar("tuning", unit="simulations") as progress:
        tuning = tune(case, config, progress)
    rows = {"Verdict": tuning.verdict()} | tuning.rows()
    show(args, tuning.figures(), rows, write_tuning(tuning, folder))
    return 0


def write_tuning(tuning: Tuning, folder: Path) -> list[Path]:
    """Write `tuned.yaml`, and then its report."""
    write_text(folder / "tuned.yaml", tuning.text(), make_room)
    return [folder / "tuned.yaml", *write_report(tuning.report(), folder, "tuning.html", keep=True)]


def _coil(args: Namespace, model: RigModel) -> tuple[Case, Config]:
    for flag in _OF_MACHINES:
        if getattr(args, flag):
            raise ConfigError(
                f"--{flag.replace('_', '-')} is for other machines; the coil's limits are those of "
                "voice_coil_driver.guard, such as amplitude_max"
            )
    from powerctl_ros.commissioning.coil.trials import CoilCase

    limit = {"power_controller.max_voltage": args.limit} if args.limit else {}
    return CoilCase(model), with_overrides(config_from(args), limit)


def _family(args: Namespace, machines: list[MachineModel]) -> Family:
    if args.rope and (args.at or len(machines) > 1):
        raise ConfigError("--rope scales one model; for several, give their lengths with --at")
    if args.rope:
        return Family.on_rope(machines[0] if machines else None, args.rope)
    if not machines:
        raise ConfigError(
            "give the model.yaml that 'powerctl identify' wrote, a rough --frequency, "
            "or --rope for a crane"
        )
    if args.at or len(machines) > 1:
        return Family.at(machines, args.at or [])
    return Family.of(machines[0])


def _machine(args: Namespace, family: Family) -> tuple[Case, Config]:
    command = args.command or ("" if args.model else "speed")
    if not args.model and command != "speed":
        raise ConfigError("with no model, the crane's input is a speed; identify any other")
    config, notes = with_limits_seen(_on_drive(args, command), family.machine)
    if not family.integrates:
        notes += _unknown_command(config)
    if family.table and not config.estimator.schedule:
        notes.append(
            "estimator.schedule is empty; set it to the /topic.field that the model follows, "
            "or call Damper.schedule"
        )
    if config.estimator.schedule and not family.table:
        notes.append("estimator.schedule has no effect without --rope or --at")
    warn(notes)
    return MachineCase(family, args.limit), config


def _guess(args: Namespace) -> int:
    if args.model or args.rope or args.at:
        raise ConfigError(
            "--frequency stands in for a model, --rope and --at; give only one of them"
        )
    config = guessed_config(_on_drive(args, args.command), args.frequency, args.limit)
    warn(_unknown_command(config))
    path = results_folder(args) / "tuned.yaml"
    refuse_to_overwrite(path, find_config(args.config or "default"))
    write_text(path, guess_text(config), make_room)
    figures = {"frequency_hz": args.frequency, "limit": args.limit}
    show(args, figures | {"swing_max": config.estimator.swing_max}, describe_guess(config), [path])
    return 0


def _on_drive(args: Namespace, command: str) -> Config:
    if not args.limit:
        raise ConfigError(
            "give the largest push with --limit, in the input's unit; "
            "about a third of the drive's top speed suits a crane"
        )
    config = config_from(args)
    if args.swing_max:
        config = with_overrides(config, {"estimator.swing_max": args.swing_max})
    return on_drive(config, command, args.slew, args.command_max)


def _unknown_command(config: Config) -> list[str]:
    """A note, if nothing says what the input is."""
    if config.command:
        return []
    if config.relay.type:
        raise ConfigError(
            f"say with --command whether the {config.relay.type} is a speed, a position or an "
            "effort; a relay that ends must leave a speed at zero, and a position where it is"
        )
    return [
        "no --command, so the input may be a speed, and no push takes it beyond the largest "
        "command so far; a position is damped better with --command position"
    ]
