"""The example machines, and `powerctl demo --machine`."""

import math
from argparse import Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING

from powerctl_ros.analysis.summary import describe_learnt
from powerctl_ros.config import ConfigError
from powerctl_ros.config.declaration import suggest
from powerctl_ros.files.whole import write_text

from .console import show
from .folder import results_folder
from .results import make_room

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
    """Start from a rough frequency, learn, damp and plot. Leaves the configs that a user would."""
    machine, folder = example_machine(args.machine), results_folder(args)
    from powerctl_ros.commissioning.machine import pictures
    from powerctl_ros.commissioning.machine.demo import FIRST, run_demo
    from powerctl_ros.commissioning.machine.examples import rope_of
    from powerctl_ros.commissioning.machine.guess import guess_text, learnt_text

    is_crane = args.machine.startswith("crane")
    demo = run_demo(machine, with_feedback=is_crane)
    files = [folder / name for name in ("tuned.yaml", "learnt.yaml", "demo.png", "demo.gif")]
    learnt = demo.history[-1] if demo.history else None
    write_text(files[0], guess_text(demo.guessed_config), make_room)
    write_text(files[1], learnt_text(demo.learnt_config, learnt), make_room)
    labels = ["Swing (m)", "Trolley (m)"] if is_crane else ["Deflection", "Driven joint"]
    pictures.plot_demo(demo, machine, labels, files[2])
    if is_crane:
        five = {name: run.between(-math.inf, 5 * demo.period) for name, run in demo.moves.items()}
        del five[FIRST]
        pictures.animate_cranes(five, rope_of(machine), machine.move.duration, files[3])

    told = demo.guessed_config.power_controller.model.frequencies[0]
    rows = {"Told": f"about {told:g} Hz, and no model; it is {1 / demo.period:.4g} Hz"}
    rows |= describe_learnt(asdict(learnt)) if learnt else {}
    moves = {}
    for name in demo.moves:
        left, off = [demo.left(name, periods) for periods in (2, 9)], demo.off(name)
        moves[name] = {"left_after_two_periods": left[0], "left_after_nine_periods": left[1]}
        moves[name]["off"] = off
        rows[f"After a move: {name}"] = (
            "{:.1%} is left after two periods, and {:.1%} after nine".format(*left)
            + f"; it rests {off:.3f} from its place" * (machine.command == "speed")
        )
    rows["Five periods after a kick"] = f"{demo.kick:.1%} is left"
    model = demo.learnt_config.power_controller.model
    pairs = zip(model.frequencies, model.damping_ratios, strict=True)
    modes = [{"frequency_hz": hertz, "damping_ratio": ratio} for hertz, ratio in pairs]
    figures = {"modes": modes, "left_after_five_periods": demo.kick, "move": moves}
    show(args, figures, rows, files[: 3 + is_crane])
    return 0
