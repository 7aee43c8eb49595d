"""Test signals, and closed loops that can be tampered with."""

import dataclasses
import math
import random

import numpy as np

from powerctl_ros.analysis.metrics import half_range
from powerctl_ros.analysis.simulation import simulate
from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.simulation.plant import Plant

DISTURBANCES = ("two modes", "frequency jump", "outliers", "dropouts")


def sine(omega=16.3, periods=6.0, growth=0.0, noise=5e-5, seed=0, rate=2000.0):
    """(t, y, phase) of a 2 mm sine on a bias of 10.5 mm."""
    rng = np.random.default_rng(seed)
    t, phase = np.arange(int(periods * math.tau / omega * rate)) / rate, rng.uniform(0, math.tau)
    wave = 0.002 * np.exp(growth * t) * np.sin(omega * t + phase)
    return t, 0.0105 + wave + noise * rng.standard_normal(len(t)), phase


def cramer_rao(t, omega, growth, phase, noise=5e-5):
    """The least rms error of omega for that sine, were its growth rate known."""
    size, angle = 0.002 * np.exp(growth * t), omega * t + phase
    slopes = np.array(
        [np.ones_like(t), size * np.sin(angle), size * np.cos(angle), t * size * np.cos(angle)]
    )
    return noise * math.sqrt(np.linalg.inv(slopes @ slopes.T)[3, 3])


def feed(t, y, config=None):
    """The outputs of a fresh loop on a signal that does not answer."""
    loop = ControlLoop(config or load_config())
    return [loop.step(*sample) for sample in zip(t, y, strict=True)]


def figures(overrides, preset="default"):
    result = simulate(load_config(preset, overrides))
    return result.trace.figures() | {
        "touched_stop": result.touched_stop,
        "error": result.final_error,
    }


def disturbed_amplitude(kind, seed, compensator, seconds=10.0):
    """The true amplitude every 0.1 s of `release`, under something that misleads the estimator."""
    draw = random.Random(seed)
    overrides = {"plant_sim.seed": seed, "power_controller.enabled": compensator}
    if kind == "two modes":
        overrides["plant_sim.second_mode_share"] = draw.choice([-1, 1]) * draw.uniform(0.2, 0.6)
        overrides["plant_sim.second_mode_omega"] = draw.uniform(9, 45)
    config = load_config(None, overrides)
    plant, loop = Plant(config.plant_sim), ControlLoop(config)
    jump_at, factor = draw.randrange(600, 2800), draw.choice([0.4, 0.6, 1.6, 2.5])
    truth, missing, voltage = [], 0, plant.rest_voltage
    for n in range(round(seconds / plant.dt)):
        truth.append(plant.position)
        y = plant.measure()
        if kind == "frequency jump" and n == jump_at:
            old = plant.rig.mechanics
            stiffer = {"stiffness": old.stiffness * factor, "coupling": old.coupling * factor}
            plant.rig.set_mechanics(dataclasses.replace(old, **stiffer))
        if kind == "outliers" and draw.random() < 0.01:
            y += draw.choice([-1, 1]) * draw.uniform(0.001, 0.01)
        if kind == "dropouts" and draw.random() < 0.002:
            missing = draw.randint(20, 200)
        if missing:
            missing -= 1
        else:
            voltage = loop.step(n * plant.dt, y).voltage
        plant.advance(voltage)
    tenths = np.array(truth).reshape(-1, 200)
    return half_range(tenths.min(axis=1), tenths.max(axis=1), 8)
