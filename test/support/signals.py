"""Test signals, and short ways to run the controller."""

import math

import numpy as np

from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.simulation import simulate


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


def feed(t, y, config=None, active=True):
    """The outputs of a fresh loop on a signal that does not answer."""
    loop = ControlLoop(config or load_config())
    return [loop.step(*sample, active) for sample in zip(t, y, strict=True)]


def figures(overrides, preset="default"):
    result = simulate(load_config(preset, overrides))
    return result.trace.figures() | {
        "touched_stop": result.touched_stop,
        "error": result.final_error,
    }
