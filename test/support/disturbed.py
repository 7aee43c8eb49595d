"""A rig of one mode that is not left in peace. A law that waits too readily lets it diverge."""

import math
import random

import numpy as np

from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.simulation.plant import Plant
from powerctl_ros.simulation.scenarios import draw_rig

DISTURBANCES = ("knocks", "shaking", "a periodic force", "reference steps")
_TICK, _SAMPLES = 0.01, 20  # s between pushes, and samples in it


def ringing(kind, seed, seconds=14.0, compensated=True):
    """The amplitude (m) at each tick of a `release` on a rig of the family."""
    config = load_config(None, draw_rig(seed))
    plant, loop = Plant(config.plant_sim), ControlLoop(config)
    step = loop.step if compensated else loop.regulator.step
    draw = random.Random(f"{kind} {seed}")
    strength, spacing = draw.uniform(0.25, 1.0), draw.uniform(1.0, 5.0)
    omega = math.sqrt(plant.rig.mechanics.stiffness) * draw.uniform(0.6, 1.5)
    due, found = spacing, []
    for tick in range(round(seconds / _TICK)):
        t = tick * _TICK
        if kind == "shaking":
            plant.rig.load_speed += draw.gauss(0.0, 0.002 * strength)
        elif kind == "a periodic force":
            plant.rig.load_speed += 0.06 * strength * math.sin(omega * t) * _TICK
        elif t >= due:
            due += spacing * draw.uniform(0.7, 1.3)
            if kind == "knocks":
                plant.rig.load_speed += draw.choice([-0.04, 0.04]) * strength
            else:
                loop.regulator.reference = draw.uniform(0.006, 0.015)
        for _ in range(_SAMPLES):
            step(plant.count * plant.dt, plant.measure())
            plant.advance(loop.regulator.voltage)
        found.append(plant.ringing)
    return np.array(found)
