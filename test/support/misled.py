"""`release` under things that mislead the estimator, beside the PI alone under the same."""

import dataclasses
import math
import random

import numpy as np

from powerctl_ros.analysis.metrics import half_range
from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.simulation.plant import Plant
from powerctl_ros.simulation.rig import Mechanics
from powerctl_ros.simulation.scenarios import draw_rig

DISTURBANCES = (
    "two modes",
    "close pair",
    "frequency jump",
    "soft jump",
    "outliers",
    "dropouts",
    "NaN runs",
)
_TENTH = 200  # samples in 0.1 s
_LONGEST = 20_000  # samples
_WINDOW = 8  # tenths; more than the longest period


def _close_pair(draw):
    """The corner of two modes that misleads most: opposite signs, and a PI that hardly pumps."""
    stiffness, apart = draw.uniform(1.2, 1.8), draw.choice([-1, 1]) * draw.uniform(0.03, 0.17)
    return {
        "plant_sim.stiffness_scale": stiffness,
        "plant_sim.friction_scale": draw.uniform(0.6, 1.5),
        "plant_sim.release_offset": draw.uniform(0.0008, 0.0015),
        "plant_sim.second_mode_share": -draw.uniform(0.4, 0.6),
        "plant_sim.second_mode_omega": math.sqrt(Mechanics.stiffness * stiffness) * (1 + apart),
    }


def _soft_jump(draw, rig):
    """The jump that misleads most: downward, in a first impulse that friction mostly holds."""
    period = math.tau / math.sqrt(Mechanics.stiffness * rig["plant_sim.stiffness_scale"])
    jump = round(draw.uniform(2.25, 2.6) * period * 10 * _TENTH), draw.choice([0.4, 0.4, 0.6])
    return jump, rig | {
        "plant_sim.friction_scale": draw.uniform(0.9, 1.5),
        "plant_sim.release_offset": draw.uniform(0.0008, 0.0014),
    }


class Misled:
    """Even seeds run the paper's rig, and odd ones a rig of the family.

    `jump` (sample, factor on the stiffness) and `plant` settings replace what would be drawn.
    """

    def __init__(self, kind, seed, compensated=True, jump=None, smoothed=True, **plant):
        draw = random.Random(f"{kind} {seed}")
        overrides = draw_rig(seed) if seed % 2 else {"plant_sim.seed": seed}
        self._errors, self._jump = np.zeros(_LONGEST), (-1, 1.0)
        if kind == "two modes":
            overrides["plant_sim.second_mode_share"] = draw.choice([-1, 1]) * draw.uniform(0.2, 0.6)
            overrides["plant_sim.second_mode_omega"] = draw.uniform(9, 45)
        elif kind == "close pair":
            overrides = draw_rig(seed) | _close_pair(draw)
        elif kind == "frequency jump":
            self._jump = jump or (draw.randrange(600, 2800), draw.choice([0.4, 0.6, 1.6, 2.5]))
        elif kind == "soft jump":
            self._jump, overrides = _soft_jump(draw, draw_rig(seed))
        for n in range(len(self._errors)):
            if kind == "outliers" and draw.random() < 0.01:
                self._errors[n] = draw.choice([-1, 1]) * draw.uniform(0.001, 0.01)
            elif kind in ("dropouts", "NaN runs") and draw.random() < 0.002:
                self._errors[n : n + draw.randint(20, 200)] = np.nan
        self._silent = kind == "dropouts"
        overrides |= {f"plant_sim.{name}": value for name, value in plant.items()}
        if not smoothed:
            overrides["pi_regulator.smoothing"] = 0.0
        config = load_config(None, overrides)
        self.plant, self.loop = Plant(config.plant_sim), ControlLoop(config)
        self._step = self.loop.step if compensated else self.loop.regulator.step

    def run(self, tenths):
        """Rows of the lowest position, the highest, and the ringing, for each 0.1 s."""
        return np.array([self._tenth() for _ in range(tenths)]).T

    def _tenth(self):
        plant, regulator = self.plant, self.loop.regulator
        positions, ringing = [], 0.0
        for error in self._errors[plant.count : plant.count + _TENTH].tolist():
            if plant.count == self._jump[0]:
                old, factor = plant.rig.mechanics, self._jump[1]
                changed = {"stiffness": old.stiffness * factor, "coupling": old.coupling * factor}
                plant.rig.set_mechanics(dataclasses.replace(old, **changed))
            if plant.count % 20 == 0:
                ringing = max(ringing, plant.ringing)
            positions.append(plant.position)
            reading = plant.measure() + error
            # In a dropout the controller does not run at all, so the coil keeps its voltage.
            if not (self._silent and math.isnan(reading)):
                self._step(plant.count * plant.dt, reading)
            plant.advance(regulator.voltage)
        return min(positions), max(positions), ringing


def compare(kind, seed, seconds=10.0, **details):
    """The worst ratios, over the run, to the most that the PI alone has reached by then.

    `ringing` is the oscillation itself. `travel` is half the peak-to-peak of the position, which
    also counts how far an impulse moves the actuator. `end` and `peak` are that travel in metres.
    """
    ours, alone = (
        Misled(kind, seed, on, **details).run(round(seconds * 10)) for on in (True, False)
    )
    travel, travel_alone = (half_range(low, high, _WINDOW) for low, high, _ in (ours, alone))
    return {
        "ringing": (ours[2] / np.maximum.accumulate(alone[2])).max(),
        "travel": (travel / np.maximum.accumulate(travel_alone)).max(),
        "end": travel[-1],
        "peak": travel.max(),
        "peak_alone": travel_alone.max(),
    }
