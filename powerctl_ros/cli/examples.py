"""The example machines, and `powerctl demo --machine`."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from powerctl_ros.config import Config, ConfigError, load_config
from powerctl_ros.config.declaration import suggest
from powerctl_ros.control import Damper

from .console import show
from .folder import results_folder

if TYPE_CHECKING:
    from powerctl_ros.simulation.machine import Machine


def example_machine(name: str) -> "Machine":
    """Raises `ConfigError` for an unknown name, or without MuJoCo."""
    try:
        from powerctl_ros.simulation.machines import MACHINES
    except ImportError:
        raise ConfigError("the example machines need a library: pip install mujoco") from None
    if name not in MACHINES:
        raise ConfigError(f"no machine is called {name!r}; {suggest(name, MACHINES)}")
    return MACHINES[name]()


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
    alone = examples.kick(machine, lambda t, reading: 0.0)
    damped = examples.kick(machine, Damper(config).step)
    left = [examples.amplitude(run, 5) / examples.amplitude(alone, 1) for run in (damped, alone)]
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
    machine: "Machine", is_crane: bool, config: Config, folder: Path
) -> tuple[dict[str, dict[str, float]], list[Path]]:
    from powerctl_ros.commissioning.machine import examples, pictures

    mixes: dict[str, examples.Mix] = {pictures.ALONE: lambda t, reading, command: command}
    mixes |= {pictures.FEEDBACK: examples.angle_feedback(machine)} if is_crane else {}
    mixes[pictures.OURS] = Damper(config).mix
    runs = {name: examples.move(machine, mix) for name, mix in mixes.items()}
    labels = ["Swing (m)", "Trolley (m)"] if is_crane else ["Deflection", "Driven joint"]
    files, end = [folder / "demo.png"], machine.move[1]
    pictures.plot_moves(runs, [*labels, f"Push ({machine.input_unit})"], end, files[0])
    if is_crane:
        files.append(folder / "demo.gif")
        pictures.animate_cranes(runs, examples.rope_of(machine), files[1])
    alone, swings = runs[pictures.ALONE], {}
    for name, (seconds, deflection, *_) in runs.items():
        periods = (seconds - end) * machine.frequencies[0]
        swings[name] = float(np.ptp(deflection[(periods >= 2) & (periods < 3)]))
    return {
        name: {
            "left_after_two_periods": swings[name] / swings[pictures.ALONE],
            "off": abs(float(run[2, -1] - alone[2, -1])),
        }
        for name, run in runs.items()
    }, files
