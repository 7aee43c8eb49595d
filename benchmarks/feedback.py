"""The damper beside feedback, ZVD and an LQG, on eight machines with limits."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from scipy import optimize

from powerctl_ros.control import Damper
from support import moves
from support.plants import Plant

from . import peer_dampers as peers
from .tables import in_parallel, table, verdict

FACTORS = (1.0, 0.8, 1.2)  # the machine's frequency, over that which all were tuned for
_GAINS = [sign * 0.2 * 1.6**k for sign in (1, -1) for k in range(8)]
_DELAYS, _SMOOTHINGS = np.arange(0, 0.5, 1 / 16), (0.0, 0.03, 0.1)
Maker = Callable[[Plant], peers.Mix]


def shares(name: str, make: Maker, factor: float = 1.0, seed: int = 5) -> np.ndarray:
    """A row for a kick and one for a move: what is left at two, five and ten periods."""
    plant, move = moves.MACHINES[name]
    plant, move = moves.detuned(plant, factor), move._replace(duration=move.duration / factor)
    runs = [
        moves.outcome(plant, make(plant), what, seed=seed).swings
        / moves.outcome(plant, moves.undamped, what, seed=seed).swings
        for what in (moves.KICK, move)
    ]
    return np.array(runs)[:, [4, 10, 19]]


def _best(name: str, make: Callable[..., peers.Mix], grid: Iterable[tuple[float, ...]]) -> Maker:
    """The setting that leaves least of a kick and a move, from two periods on, on other noise."""

    def cost(setting: np.ndarray) -> float:
        try:
            return float(shares(name, functools.partial(make, *setting), seed=4).max(axis=1).mean())
        except (OverflowError, ValueError):  # it has thrown the machine about
            return math.inf

    start = min(map(np.array, grid), key=cost)
    simplex = [start, *(start + np.diag(0.2 * abs(start) + 0.02))]
    options = {"maxfev": 60, "initial_simplex": simplex}
    return functools.partial(
        make, *optimize.minimize(cost, start, method="Nelder-Mead", options=options).x
    )


def _rows(name: str) -> list[tuple[str, ...]]:
    config = moves.tuned(name)

    def feedback(gain: float, delay: float, smoothing: float, plant: Plant) -> peers.Mix:
        mix = peers.feedback(config, plant.dt, gain, abs(delay), abs(smoothing))
        if getattr(plant, "sensor", "") != "load":
            return mix
        return lambda t, reading, command: mix(t, reading - plant.position, command)

    def lqg(effort: float, drift: float, plant: Plant) -> peers.Mix:
        return peers.lqg(config, plant.dt, 10**effort, 10**drift)

    makers: list[Maker] = [
        lambda _: Damper(config).mix,
        _best(name, feedback, itertools.product(_GAINS, _DELAYS, _SMOOTHINGS)),
        lambda _: peers.shaping(config, "zvd"),
        _best(name, lqg, itertools.product((-1, 0, 1, 2), (-2.5, -1.5, -0.5))),
    ]
    rows = []
    for factor in FACTORS:
        found = [shares(name, make, factor)[:, 0] for make in makers]
        cells = [f"{kick:.1%}; {move:.1%}" for kick, move in found]
        ahead = verdict(found[0].mean() < found[1].mean()) if factor == 1 else ""
        rows.append((name, f"{factor:g}", *cells, ahead))
    return rows


def measure(folder: Path) -> str:
    rows = itertools.chain(*in_parallel(_rows, zip(moves.MACHINES)))
    return table(("Machine", "Frequency", "Ours", "Feedback", "ZVD", "LQG", ""), rows)
