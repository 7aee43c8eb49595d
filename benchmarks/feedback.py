"""The damper beside feedback, ZVD and an LQG, on eight machines with limits."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from scipy import optimize

from powerctl_ros.control import Damper
from powerctl_ros.simulation.machines import Machine
from powerctl_ros.simulation.trial import KICK, Mix, undamped
from support import moves

from . import peer_dampers as peers
from .tables import in_parallel, table, verdict

FACTORS = (1.0, 0.8, 1.2)  # the machine's frequency, over that which all were tuned for
_GAINS = [sign * 0.2 * 1.6**k for sign in (1, -1) for k in range(8)]
_DELAYS, _SMOOTHINGS = np.arange(0, 0.5, 1 / 16), (0.0, 0.03, 0.1)
Maker = Callable[[Machine], Mix]


def shares(name: str, make: Maker, factor: float = 1.0, seed: int = 5) -> np.ndarray:
    """A row for a kick and one for a move: what is left at two, five and ten periods, and how far
    the machine rests from its place. All are shares of the undamped swing.
    """
    plant, move = moves.MACHINES[name]
    plant, move = moves.detuned(plant, factor), move._replace(duration=move.duration / factor)
    rows = []
    for what in (KICK, move):
        ways = make(plant), undamped
        run, alone = (moves.outcome(plant, way, what, seed=seed) for way in ways)
        off = abs(run.place - alone.place) / alone.swings[4]
        rows.append([*(run.swings / alone.swings)[[4, 10, 19]], off])
    return np.array(rows)


def _best(name: str, make: Callable[..., Mix], grid: Iterable[tuple[float, ...]]) -> Maker:
    """The setting that leaves least of a kick and a move, from two periods on, on other noise."""

    def cost(setting: np.ndarray) -> float:
        try:
            found = shares(name, functools.partial(make, *setting), seed=4)
            return float(found[:, :3].max(axis=1).mean())
        except (OverflowError, ValueError):  # it has thrown the machine about
            return math.inf

    start = min(map(np.array, grid), key=cost)
    simplex = [start, *(start + np.diag(0.2 * abs(start) + 0.02))]
    options = {"maxfev": 60, "initial_simplex": simplex}
    return functools.partial(
        make, *optimize.minimize(cost, start, method="Nelder-Mead", options=options).x
    )


def _compare(name: str) -> np.ndarray:
    """`shares`, for each factor and each way."""
    config = moves.tuned(name)

    def feedback(gain: float, delay: float, smoothing: float, plant: Machine) -> Mix:
        mix = peers.feedback(config, plant.dt, gain, abs(delay), abs(smoothing))
        if getattr(plant, "sensor", "") != "load":
            return mix
        return lambda t, reading, command: mix(t, reading - plant.position, command)

    def lqg(effort: float, drift: float, plant: Machine) -> Mix:
        return peers.lqg(config, plant.dt, 10**effort, 10**drift)

    makers: list[Maker] = [
        lambda _: Damper(config).mix,
        _best(name, feedback, itertools.product(_GAINS, _DELAYS, _SMOOTHINGS)),
        lambda _: peers.shaping(config, "zvd"),
        _best(name, lqg, itertools.product((-1, 0, 1, 2), (-2.5, -1.5, -0.5))),
    ]
    return np.array([[shares(name, make, factor) for make in makers] for factor in FACTORS])


def measure(folder: Path) -> str:
    found, right, wrong = in_parallel(_compare, zip(moves.MACHINES)), [], []
    for name, (exact, *others) in zip(moves.MACHINES, found, strict=True):
        cells = [f"{kick:.1%}; {move:.1%}" for kick, move in exact[:, :, 0]]
        off = "; ".join(f"{way[:, 3].max():.0%}" for way in exact[:2])
        ahead = verdict(exact[0, :, 0].mean() < exact[1, :, 0].mean())
        right.append((name, *cells, off * (moves.MACHINES[name][0].command == "speed"), ahead))
        worst = np.max(others, axis=(0, 2))
        worst[2] = np.max(others, axis=0)[2, 1]  # a shaper does nothing about a kick
        wrong.append((name, *(f"{two:.0%}; {five:.0%}" for two, five, *_ in worst)))
    headings = ("Machine", "Ours", "Feedback", "ZVD", "LQG")
    return f"{table((*headings, 'Off: ours; feedback', ''), right)}\n{table(headings, wrong)}"
