"""How the damper does on the eight machines of `moves` as it is told less and less about them.

Each has 20 seeds, or as many as POWERCTL_SEEDS says. A frequency that is off is 0.8 or 1.25 times
the true one, by turns. A cell has the median, the 90th percentile and the worst share of the
undamped swing that is left. A row is met if 90 % of its runs keep within its bound.

The tower crane has no model either, and turns twice by 90 degrees at full speed. Last comes the
time that the damper takes on the 4 Hz joint, over the time that is simulated and over MuJoCo's.
"""

import itertools
import time
from pathlib import Path

import numpy as np

from powerctl_ros.commissioning.machine import examples
from powerctl_ros.control import Damper
from powerctl_ros.simulation.trial import KICK, undamped
from support import moves
from support.machines import commissioned, slewed

from .tables import SEEDS, in_parallel, table, verdict

FIRST = 8000
# The periods after which a row is judged, and the most that may then be left.
BOUNDS = {
    "Identified": ("two", 0.2),
    "Frequencies a fifth off": ("five", 0.1),
    "No model, and a frequency a fifth off": ("ten", 0.1),
    "The same, from the config that it then saves": ("two", 0.3),
}


def _factor(seed: int) -> float:
    return (0.8, 1.25)[seed % 2]


def _scores(name: str, seed: int, moved: bool) -> list[moves.Score]:
    """One for each row of BOUNDS."""
    plant, move = moves.MACHINES[name]
    what, learner = move if moved else KICK, Damper(moves.guessed(name, _factor(seed)))
    return [
        moves.score(plant, Damper(moves.tuned(name)), what, seed),
        moves.score(moves.detuned(plant, 1 / _factor(seed)), Damper(moves.tuned(name)), what, seed),
        moves.score(plant, learner, what, seed),
        moves.score(plant, Damper(learner.learnt_config()), what, seed + SEEDS),
    ]


def _cell(shares: list[float]) -> str:
    return ", ".join(f"{100 * share:.0f}" for share in np.percentile(shares, [50, 90, 100])) + " %"


def _machines() -> str:
    for name in moves.MACHINES:
        moves.model_of(name)  # identified once, for all the workers
    cases = itertools.product(moves.MACHINES, range(FIRST, FIRST + SEEDS), (False, True))
    rows, columns = [], ("two", "five", "ten")
    found = zip(*in_parallel(_scores, cases), strict=True)
    for (label, (judged, most)), scores in zip(BOUNDS.items(), found, strict=True):
        cells = [_cell([getattr(score, name) for score in scores]) for name in columns]
        within = np.mean([getattr(score, judged) <= most for score in scores])
        bound = f"{most:.0%} after {judged}"
        rows.append((label, *cells, bound, f"{within:.0%}", verdict(within >= 0.9)))
    return table(("Kicks and moves", "Two periods", "Five", "Ten", "Bound", "Within it", ""), rows)


def _tower() -> str:
    seeds = range(FIRST, FIRST + 4)
    cases = [(rope, _factor(seed), seed) for rope in (8.0, 15.0, 25.0) for seed in seeds]
    first, second = zip(*in_parallel(slewed, cases), strict=True)
    return (
        f"On 8, 15 and 25 m of rope, the tower crane keeps {_cell(first)} five periods after its "
        f"first turn, and {_cell(second)} after its second: {verdict(max(second) <= 0.1)}.\n"
    )


def _load() -> str:
    machine, _, identified = commissioned("joint")
    mixes = {
        "none": undamped,
        "Identified": Damper(identified).mix,
        "No model": Damper(examples.guessed(machine, 1.2)[0]).mix,
    }
    seconds, simulated = dict.fromkeys(mixes, 0.0), 0.0
    for (label, mix), what in itertools.product(mixes.items(), (machine.move, KICK)):
        began = time.process_time()
        examples.try_example(machine, mix, what, 10)
        seconds[label] += time.process_time() - began
        simulated += machine.time / len(mixes)
    peer, rows = seconds.pop("none"), []
    for label, spent in seconds.items():
        share = (spent - peer) / simulated
        rows.append((label, f"{share:.0%}", f"{spent / peer - 1:.1f}", verdict(share < 0.2)))
    return table(("The joint, moved and kicked", "Of a core", "Over MuJoCo", ""), rows)


def measure(folder: Path) -> str:
    return "\n".join((_machines(), _tower(), _load()))
