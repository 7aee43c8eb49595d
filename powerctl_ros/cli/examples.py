"""The example machines, and `powerctl demo --machine`."""

from argparse import Namespace
from typing import TYPE_CHECKING

from powerctl_ros.config import ConfigError, load_config
from powerctl_ros.config.declaration import suggest
from powerctl_ros.control import Damper

from .console import results_folder, show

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
    from powerctl_ros.commissioning.machine.identify import identify
    from powerctl_ros.commissioning.machine.pages import plot_kicks
    from powerctl_ros.commissioning.machine.trials import MachineCase
    from powerctl_ros.commissioning.tune import tune

    from .identify import write_identification
    from .tune import write_tuning

    data = examples.record(machine)
    data.save(folder / "experiment.csv")
    found = identify(data)
    files = write_identification(found, folder)
    (tuned,) = write_tuning(tune(MachineCase(found.model, machine.limit), load_config()), folder)
    alone = examples.kick(machine, lambda t, reading: 0.0)
    damped = examples.kick(machine, Damper(load_config(tuned)).step)
    plot_kicks({args.machine: (alone, damped)}, folder / "demo.png")
    left = [examples.amplitude(run, 5) / examples.amplitude(alone, 1) for run in (damped, alone)]
    rows = found.rows | {
        "Five periods after a kick": "{:.1%} is left; without the damper, {:.0%}".format(*left)
    }
    figures = {"modes": found.model.modes(), "left_after_five_periods": left[0]}
    show(args, figures, rows, [folder / "experiment.csv", *files, tuned, folder / "demo.png"])
    return 0
