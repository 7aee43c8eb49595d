"""Shaping, damping, both, and a continuous LQG, on each example machine's standard move.

A figure is the ringing that is left three periods later, as a share of what the plain move leaves.
The model's frequencies are the true ones times the factor shown. The LQG has the same model, cost
and limits, with the best of six settings, and sends a command at every sample.
"""

import dataclasses
import itertools
from pathlib import Path

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.commissioning.machine.trials import machine_config
from powerctl_ros.control import Damper
from powerctl_ros.simulation.machine import Machine
from support.machines import commissioned
from support.moves import undamped

from .peer_dampers import Mix, lqg, shaping
from .tables import in_parallel, table, verdict

NAMES = ("crane", "double", "joint", "mast")
WAYS = ("ZV", "ZVD", "EI", "damping", "ZVD and damping", "LQG")
_SETTINGS = list(itertools.product((1, 10, 100), (0.002, 0.02)))  # of the LQG
AFTER = 3.0  # periods after the plain move has ended; the longest shaper has ended by then


def _ringing(machine: Machine, mix: Mix) -> float:
    reading, period = machine.reset(), 1 / machine.frequencies[0]
    while (t := machine.time - period) < machine.move[1] + AFTER * period:
        reading = machine.step(mix(machine.time, reading, machine.moving(t)))
    return machine.amplitude


def _row(name: str, factor: float) -> list[float]:
    machine, model, config = commissioned(name, hold="ramps")
    best = min(_SETTINGS, key=lambda setting: _ringing(machine, lqg(config, machine.dt, *setting)))
    wrong = tuple(factor * hz for hz in model.model.frequencies)
    model = dataclasses.replace(model, model=dataclasses.replace(model.model, frequencies=wrong))
    config = machine_config(Family.of(model), config, machine.limit, 0.74)
    mixes = [shaping(config, kind) for kind in ("zv", "zvd", "ei")]
    mixes += [Damper(config).mix, shaping(config, "zvd", Damper(config).mix)]
    plain = _ringing(machine, undamped)
    return [_ringing(machine, mix) / plain for mix in (*mixes, lqg(config, machine.dt, *best))]


def measure(folder: Path) -> str:
    cases = list(itertools.product(NAMES, (1.0, 0.8, 1.2)))
    rows = [
        (
            f"`{name}`",
            f"{factor:g}",
            *(f"{share:.1%}" for share in shares),
            verdict(shares[1] <= 0.05) if factor == 1 else "",
        )
        for (name, factor), shares in zip(cases, in_parallel(_row, cases), strict=True)
    ]
    return table(("Machine", "Model's frequency", *WAYS, ""), rows)
