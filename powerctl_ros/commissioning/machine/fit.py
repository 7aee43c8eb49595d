"""The model of any single-input machine, fitted to what was pushed in and what was read out."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from powerctl_ros.control.model import Array, Model

from ..refusal import Refusal
from . import checks, diagnosis
from .estimate import estimate
from .intervals import HalfWidths
from .likelihood import Fit, Likelihood
from .search import search
from .spectra import Mask, Spectra
from .terms import Drive, Pole, Terms
from .validation import Validation, validate

_MOST_SAMPLES, _MOST_RUNS = 30_000, 12_000  # of a record beyond both, the busiest part is fitted
_MOST_CLIPPED = 0.7  # of the samples
_NOTABLE = 0.05  # of the largest mode's rms, for a disturbance to be named


@dataclass(frozen=True)
class ModalFit:
    """`noise` is the sensor's, rms. `disturbances` pair what rings unforced with its rms.

    `clipped` samples lie on a rail of the sensor. The input was logged `late` seconds late.
    """

    model: Model
    half_widths: list[HalfWidths]
    delay_half_width: float
    late: float
    drive: Drive
    disturbances: list[tuple[Pole, float]]
    noise: float
    clipped: int
    largest_input: float
    validation: Validation


def fit_modes(
    dt: float,
    u: Array,
    y: Array,
    known: Mask | None = None,
    drive: Drive | None = None,
    tick: Callable[[], None] = lambda: None,
) -> ModalFit:
    """`u[n]` is held from sample n to the next. Only the samples in `known` count.

    `drive` has the limits that are known, and `tick` is called as the work goes on.
    Raises `Refusal` if the record supports no model.
    """
    if reason := diagnosis.of_the_signals(dt, u, y):
        raise Refusal(reason)
    run = checks.run_length(u, y)
    used = checks.busiest(u, max(_MOST_SAMPLES, _MOST_RUNS * run))
    known = (np.ones(len(y), dtype=bool) if known is None else known)[used]
    u, y = u[used], y[used]
    rails, restarts = checks.at_rails(y), checks.gap_ends(known)
    start = Terms(drive=drive or Drive())
    likelihood, fit = search(Spectra(dt, u, y, known, run, restarts), start, tick)
    # Even a clipped reading shows where the modes are. One that has none and is nearly all on
    # rails is a plain copy of an input with two levels.
    rails &= bool(fit.terms.poles or rails.mean() <= _MOST_CLIPPED)
    if rails.mean() > _MOST_CLIPPED:
        raise Refusal(diagnosis.too_hard(int(rails.sum())))
    if rails.any():
        start = dataclasses.replace(start, poles=tuple(fit.terms.modes))
        likelihood, fit = search(Spectra(dt, u, y, known & ~rails, run, restarts), start, tick)
    fit, found = estimate(likelihood, fit)
    data, disturbances = likelihood.data, _disturbances(likelihood, fit)
    left = float(data.samples(fit.rest).std()) * math.sqrt(run / data.known.mean())
    noise = min(checks.sensor_noise(y[known & ~rails]), left)
    tested = validate(likelihood, fit, noise, found)
    tested = dataclasses.replace(tested, time=tested.time + dt * used.start)
    largest, clipped = disturbances[0][0] if disturbances else None, int(rails.sum())
    if reason := diagnosis.of_the_fit(likelihood, fit, found, tested, largest, y, clipped):
        raise Refusal(reason, tested)
    assert found is not None
    facts = noise, clipped, float(abs(u - u.mean()).max())
    return ModalFit(*found[:4], fit.terms.drive, disturbances, *facts, tested)


def _disturbances(likelihood: Likelihood, fit: Fit) -> list[tuple[Pole, float]]:
    """The largest first."""
    strengths = likelihood.strengths(fit)
    usual = max((strengths[mode] for mode in fit.terms.modes), default=likelihood.data.y.std() / 10)
    found = [(pole, x) for pole, x in strengths.items() if not pole.forced and x > _NOTABLE * usual]
    return sorted(found, key=lambda pair: -pair[1])
