"""The example machines, and `powerctl demo --machine`."""

from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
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
    from powerctl_ros.analysis.export import export_pushes
    from powerctl_ros.commissioning import examples
    from powerctl_ros.commissioning.machine_pages import describe_machine, plot_kicks
    from powerctl_ros.commissioning.tune_machine import tune_machine
    from powerctl_ros.recordings.table import TableOptions

    from .identify import identify_machine
    from .tune import write_machine_config

    export_pushes(*examples.record(machine), folder / "experiment.csv")
    model, _, files = identify_machine(
        folder / "experiment.csv", "push", "reading", TableOptions(), folder
    )
    with ProcessPoolExecutor() as pool:
        tuned = write_machine_config(
            tune_machine(model, load_config(), machine.limit, pool), folder
        )
    alone = examples.kick(machine, lambda t, reading: 0.0)
    damped = examples.kick(machine, Damper(load_config(tuned)).step)
    plot_kicks({args.machine: (alone, damped)}, folder / "demo.png")
    left = [examples.amplitude(run, 5) / examples.amplitude(alone, 1) for run in (damped, alone)]
    rows = describe_machine(model) | {
        "Five periods after a kick": "{:.1%} is left; without the damper, {:.0%}".format(*left)
    }
    figures = {"modes": model.modes(), "left_after_five_periods": left[0]}
    show(args, figures, rows, [folder / "experiment.csv", *files, tuned, folder / "demo.png"])
    return 0
