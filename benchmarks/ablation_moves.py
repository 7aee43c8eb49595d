"""What is lost without each mechanism for moves, on the eight machines with limits.

A pair is the mean and the worst of their sixteen kicks and moves.
"""

import dataclasses
import math
from pathlib import Path
from unittest import mock

import numpy as np

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.commissioning.machine.trials import machine_config, on_drive
from powerctl_ros.config import load_config
from powerctl_ros.control import Damper, constants
from powerctl_ros.control.supervision import trials
from support import moves

from .tables import in_parallel, table


@dataclasses.dataclass(frozen=True)
class Variant:
    """Changed constants, the hold, whether the drive's limits are `told`, and as what `share`."""

    changes: dict[str, object] = dataclasses.field(default_factory=dict)
    hold: str = "ramps"
    told: bool = True
    share: float = 1.0


WITHOUT = {
    "Nothing": Variant(),
    "Ramps, and the drive's limits": Variant(hold="levels"),
    "The drive's limits": Variant(told=False),
    "Those, and caution after a jump": Variant({"JUMP_ERROR": 0, "FOLLOWED": math.inf}, told=False),
    "Allowing for the drive's lag at its slew": Variant({"LAG_SHARE": 0.0}),
    "Trusting most of the top speed": Variant({"TRUSTED": 0.0}),
    "Nothing, with limits a fifth too low": Variant(share=0.8),
    "There, waiting for a saturated drive": Variant({"SATURATED": math.inf}, share=0.8),
    "Nothing, with --limit alone": Variant(hold="alone"),
    "There, homing harder at a command of zero": Variant({"STANDING": 0.0}, hold="alone"),
    "The supervisor's advance": Variant({"ADVANCE": 0.0}),
    "Allowing for the model's error in a move": Variant({"MOVE_ERROR": 0.0}),
    "Foreseeing the command's slope": Variant({"SLOPE_MEMORY": math.inf}),
    "The cost on travel": Variant({"HOMING": (0.0, 0.0), "PARKING": 0.0}),
    "Parking closer than a swing": Variant({"PARKING": 1.0}),
    "The cost on slope": Variant({"SMOOTHNESS": 1e-3}),
    "More weight on a stubborn mode": Variant({"RAMP_STUBBORN": 0.0}),
    "Half the pieces of a plan": Variant({"KNOTS": 2}),
    "Going on below the waking level": Variant({"SLEEP": 1.0}),
}


def _scores(name: str, variant: Variant) -> list[moves.Score]:
    (plant, move), config = moves.MACHINES[name], moves.tuned(name, variant.hold)
    if variant.share != 1.0:
        config = moves.told(name, variant.share, variant.share)
    if not variant.told:
        base = on_drive(load_config(), plant.command)
        config = machine_config(Family.of(moves.model_of(name)), base, plant.limit, 0.74)
    with (
        mock.patch.dict(vars(constants), variant.changes),
        mock.patch.dict(vars(trials), variant.changes),
    ):
        return [moves.score(plant, Damper(config), what) for what in (moves.KICK, move)]


def measure(folder: Path) -> str:
    for name in moves.MACHINES:
        moves.model_of(name)  # identified once, for all the workers
    rows = []
    for label, variant in WITHOUT.items():
        scores = in_parallel(_scores, ((name, variant) for name in moves.MACHINES))
        two, five, _, off, _ = np.reshape(scores, (-1, len(moves.Score._fields))).T
        rows.append((label, *(f"{x.mean():.1%}; {x.max():.1%}" for x in (two, five, off))))
    return table(("Without", "Two periods", "Five periods", "Off its place"), rows)
