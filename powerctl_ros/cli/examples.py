"""The example machines, and `powerctl demo --machine`."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from powerctl_ros.config import Config, ConfigError, load_config
from powerctl_ros.config.declaration import suggest
from powerctl_ros.control import Damper
from powerctl_ros.simulation.trial import KICK, Mix, undamped

from .console import show
from .folder import results_folder

if TYPE_CHECKING:
    from powerctl_ros.simulation.mujoco_machine import MujocoMachine


def example_machine(name: str) -> "MujocoMachine":
    """Raises `ConfigError` for an unknown name, or without MuJoCo."""
    try:
        from powerctl_ros.simulation.examples import EXAMPLES
    except ImportError:
        raise ConfigError("the example machines need a library: pip install mujoco") from None
    if name not in EXAMPLES:
        raise ConfigError(f"no machine is called {name!r}; {suggest(name, EXAMPLES)}")
    return EXAMPLES[name]()


def demonstrate(args: Namespace) -> int:
    """Record, identify, tune, damp and plot, through the files that a user would have."""
    machine, folder = example_machine(args.machine), results_folder(args)
    from powerctl_ros.commissioning.machine import examples
    from powerctl_ros.commissioning.machine.family import Family
    from powerctl_ros.commissioning.machine.identify import identify
    from powerctl_ros.commissioning.machine.trials import MachineCase, on_drive
    from powerctl_ros.commissioning.tune import tune

    from .identify import write_identification
    from .tune import write_tuning

    data = examples.record(machine)
    data.save(folder / "experiment.csv")
    found = identify(data)
    files = [folder / "experiment.csv", *write_identification(found, folder)]
    base = on_drive(load_config(), machine.command, machine.slew, machine.command_max)
    files += write_tuning(tune(MachineCase(Family.of(found.model), machine.limit), base), folder)
    config = load_config(folder / "tuned.yaml")
    period, mixes = machine.period, (Damper(config).mix, undamped)
    damped, alone = (examples.try_example(machine, mix, KICK, 5) for mix in mixes)
    size = examples.amplitude(alone, period, 1)
    left = [examples.amplitude(run, period, 5) / size for run in (damped, alone)]
    rows = found.rows | {
        "Five periods after a kick": "{:.1%} is left; without the damper, {:.0%}".format(*left)
    }
    moves, pictures = _show_move(machine, args.machine.startswith("crane"), config, folder)
    for name, move in moves.items():
        rows[f"After a move, {name}"] = (
            "{left_after_two_periods:.1%} is left two periods later".format_map(move)
            + f"; it rests {move['off']:.3f} m from its place" * (machine.command == "speed")
        )
    figures = {"modes": found.model.modes(), "left_after_five_periods": left[0], "move": moves}
    show(args, figures, rows, [*files, *pictures])
    return 0


def _show_move(
    machine: "MujocoMachine", is_crane: bool, config: Config, folder: Path
) -> tuple[dict[str, dict[str, float]], list[Path]]:
    from powerctl_ros.commissioning.machine import examples, pictures

    machine.reset()
    period, mixes = machine.period, dict[str, Mix]({pictures.ALONE: undamped})
    mixes |= {pictures.FEEDBACK: examples.angle_feedback(machine)} if is_crane else {}
    mixes[pictures.OURS] = Damper(config).mix
    runs = {
        name: examples.try_example(machine, mix, machine.move, 5) for name, mix in mixes.items()
    }
    labels = ["Swing (m)", "Trolley (m)"] if is_crane else ["Deflection", "Driven joint"]
    files = [folder / "demo.png", *[folder / "demo.gif"] * is_crane]
    pictures.plot_moves(runs, machine, labels, files[0])
    if is_crane:
        pictures.animate_cranes(runs, examples.rope_of(machine), machine.move.duration, files[1])
    alone = runs[pictures.ALONE]
    return {
        name: {
            "left_after_two_periods": examples.amplitude(run, period, 3)
            / examples.amplitude(alone, period, 3),
            "off": abs(float(run.position[-1] - alone.position[-1])),
        }
        for name, run in runs.items()
    }, files
