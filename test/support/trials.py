"""Runs of 12 s on the simulated rig, with no guard, in which something misleads or disturbs."""

import dataclasses
import math
import random

import numpy as np

from powerctl_ros.config import load_config
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control import ControlLoop, Damper
from powerctl_ros.simulation.plant import Plant
from powerctl_ros.simulation.rig import Mechanics
from powerctl_ros.simulation.scenarios import draw_rig

from .live import COIL

CALM = ("release", "family", "rough family", "breakaway", "wrong gravity", "plug-in")
MISLED = ("second mode", "stiffness jump", "outliers", "dropouts", "NaN runs")
DISTURBED = ("knocks", "shaking", "periodic force")
_TICK, _SAMPLES = 0.01, 20  # s between pushes, and samples in it
_WINDOW, _SETTLED = 40, 2e-4  # ticks; m


def _overrides(kind, seed, draw):
    rig = {"plant_sim.seed": seed} if kind == "release" else draw_rig(seed, kind == "rough family")
    if kind == "second mode":
        ratio = draw.uniform(*draw.choice([(0.55, 0.8), (1.25, 3.2)]))
        omega = math.sqrt(Mechanics.stiffness * rig["plant_sim.stiffness_scale"])
        rig["plant_sim.second_mode_share"] = draw.choice([-1, 1]) * draw.uniform(0.1, 0.5)
        rig["plant_sim.second_mode_omega"] = ratio * omega
    elif kind == "breakaway":
        rig["plant_sim.breakaway"] = 0.4
    elif kind == "wrong gravity":
        rig["pi_regulator.gravity_voltage"] = 4.0339 + draw.uniform(-0.3, 0.3)
    return rig


def _sensor_errors(kind, draw, count):
    errors = np.zeros(count)
    for n in range(count if kind in ("outliers", "dropouts", "NaN runs") else 0):
        if kind == "outliers" and draw.random() < 0.01:
            errors[n] = draw.choice([-1, 1]) * draw.uniform(0.001, 0.01)
        elif kind != "outliers" and draw.random() < 0.002:
            errors[n : n + draw.randint(20, 200)] = np.nan
    return errors.reshape(-1, _SAMPLES).tolist()


def _disturbance(kind, draw, rig):
    """A function of the time, called at each tick."""
    strength, omega = draw.uniform(0.25, 1.0), rig.mechanics.stiffness**0.5 * draw.uniform(0.6, 1.5)
    due = draw.uniform(0.3, 1.4) if kind == "stiffness jump" else draw.uniform(1.4, 2.6)

    def disturb(t):
        nonlocal due
        if kind == "shaking":
            rig.load_speed += draw.gauss(0.0, 0.002 * strength)
        elif kind == "periodic force":
            rig.load_speed += 0.06 * strength * math.sin(omega * t) * _TICK
        elif kind == "knocks" and t >= due:
            rig.load_speed += draw.choice([-1, 1]) * draw.uniform(0.01, 0.04)
            due += draw.uniform(1.4, 2.6)
        elif kind == "stiffness jump" and t >= due:
            old, factor, due = rig.mechanics, 2.5 ** draw.uniform(-1, 1), math.inf
            changed = {"stiffness": old.stiffness * factor, "coupling": old.coupling * factor}
            rig.set_mechanics(dataclasses.replace(old, **changed))

    return disturb


def trial(kind, seed, compensated=True, seconds=12.0, overrides=None):
    """Figures of one run. An amplitude is half the peak-to-peak of the load over 0.4 s.

    `settling` is the end of the last such window over 0.2 mm, counted from letting go. `end` is the
    largest in the last 2 s, and `mean_window` the mean from 2 s on. `mean` is that of the modes'
    own amplitude, instant by instant.
    """
    draw, ticks = random.Random(f"{kind} {seed}"), round(seconds / _TICK)
    config = load_config(None, _overrides(kind, seed, draw) | (overrides or {}))
    plant, loop = Plant(config.plant_sim), ControlLoop(config)
    step, regulator = loop.step if compensated else loop.regulator.step, loop.regulator
    # A plug-in adds its push to a PI of which it is told nothing.
    damper = Damper(with_overrides(config, COIL)) if kind == "plug-in" else None
    errors = _sensor_errors(kind, draw, ticks * _SAMPLES)
    disturb, positions, touched, states = _disturbance(kind, draw, plant.rig), [], False, set()
    ringing = []
    for tick in range(ticks):
        disturb(tick * _TICK)
        for error in errors[tick]:
            reading = plant.measure() + error
            # In a dropout the controller does not run at all, so the coil keeps its voltage.
            t, push = plant.count * plant.dt, 0.0
            if damper:
                regulator.step(t, reading)
                push = damper.step(t, reading)
            elif kind != "dropouts" or not math.isnan(reading):
                step(t, reading)
            plant.advance(regulator.voltage + push)
        positions.append(plant.position)
        ringing.append(plant.ringing)
        touched |= plant.rig.on_stop
        states.add(loop.power_controller.state)
    amplitude = np.ptp(np.lib.stride_tricks.sliding_window_view(positions, _WINDOW), axis=1) / 2
    late = np.flatnonzero(amplitude > _SETTLED)
    return {
        "settling": (late[-1] + _WINDOW) * _TICK if len(late) else 0.0,
        "end": amplitude[_WINDOW - 200 :].max(),
        "mean": np.mean(ringing[min(200, ticks - 1) :]),
        "mean_window": amplitude[min(200, len(amplitude) - 1) :].mean(),
        "peak": amplitude.max(),
        "touched": touched,
        "states": states,
    }
