"""A 2 mm biased sine in 50 um of noise, from 9 to 31 rad/s, put to every estimator.

Periods to lock is the worst time until it stays locked within 1 %, and a miss is a run that has not
within seven periods. The error is the rms after four periods, over the Cramer-Rao bound. The
paper's estimators keep their gains for the rig.
"""

import itertools
import math
from pathlib import Path

import numpy as np

from powerctl_ros.config.schema import ESTIMATORS, EstimatorConfig
from powerctl_ros.control.paper.estimator import Estimator
from powerctl_ros.control.paper.tracker import make_estimator
from support.signals import cramer_rao, sine

from .peer_estimators import Ekf, SlidingFft
from .tables import in_parallel, table

OMEGAS, GROWTHS, SEEDS = (9.0, 12.0, 16.3, 24.0, 31.0), (0.0, 0.65, 2.0), range(10)


def build(name: str | tuple[float, float]) -> Estimator:
    """A pair of numbers is an EKF's process noise. It is told the sensor's noise."""
    if isinstance(name, tuple):
        return Ekf(EstimatorConfig(), *name, noise=5e-5)
    return (
        SlidingFft(EstimatorConfig())
        if name == "sliding FFT"
        else make_estimator(EstimatorConfig(name))
    )


def tuned_ekf() -> tuple[float, float]:
    """The grid point that locks soonest, and then is most exact, on seeds of its own."""
    found = np.abs(
        in_parallel(follow, itertools.product(Ekf.GRID, GROWTHS[:2], OMEGAS, (100, 101)))
    )
    locks, errors = np.minimum(found, [8, 1e4]).reshape(len(Ekf.GRID), -1, 2).transpose(2, 0, 1)
    return Ekf.GRID[int((locks.mean(axis=1) + np.log10(errors).mean(axis=1)).argmin())]


def follow(
    name: str | tuple[float, float], growth: float, omega: float, seed: int
) -> tuple[float, float]:
    """(periods until it stays locked within 1 %, its error after four periods over the bound)."""
    t, y, phase = sine(omega, 8, growth, seed=seed)
    estimator = build(name)
    found = [estimator.update(*sample) for sample in zip(t.tolist(), y.tolist(), strict=True)]
    wrong = [n for n, e in enumerate(found) if not e.locked or abs(e.omega / omega - 1) > 0.01][-1]
    half = len(t) // 2
    ratio = (found[half].omega - omega) / cramer_rao(t[:half], omega, growth, phase)
    return math.inf if wrong > 0.9 * len(t) else 8 * wrong / len(t), ratio


def false_locks(name: str | tuple[float, float]) -> float:
    noise, estimator = 5e-5 * np.random.default_rng(0).standard_normal(120_000), build(name)
    return float(
        np.mean([estimator.update(n / 2000, 0.01 + y).locked for n, y in enumerate(noise.tolist())])
    )


def measure(folder: Path) -> str:
    names = [*ESTIMATORS, "sliding FFT", tuned_ekf()]
    found = np.array(in_parallel(follow, itertools.product(names, GROWTHS, OMEGAS, SEEDS)))
    found = found.reshape(len(names), len(GROWTHS), len(OMEGAS), len(SEEDS), 2)
    rows = []
    for name, own, false in zip(names, found, in_parallel(false_locks, zip(names)), strict=True):
        locks = [
            f"{times.max():.1f}"
            if np.isfinite(times).all()
            else f"misses {np.isinf(times).mean():.0%}"
            for times in own[..., 0]
        ]
        ratios = np.sqrt((own[:2, :, :, 1] ** 2).mean(axis=2))
        name = name if isinstance(name, str) else f"EKF {name}"
        rows.append(
            (name, *locks, f"{np.median(ratios):.3g}", f"{ratios.max():.3g}", f"{false:.1%}")
        )
    locks = (f"Periods to lock at {growth:g} /s" for growth in GROWTHS)
    return table(("Estimator", *locks, "Error / bound, median", "Worst", "Locked on noise"), rows)
