"""From a fit to the damper's model, and how far off each of its numbers may be."""

import cmath
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from powerctl_ros.control.model import Array, Model

from .intervals import HalfWidths
from .likelihood import LINEARITY, PARTS, Fit, Likelihood
from .spectra import Complex
from .terms import Terms

MOST_MODES = 3
FEWEST_PERIODS = 5.0  # of a mode, in the record
_SIGMAS = 1.96  # in half of a 95 % interval
_CHANCE = 2.6  # times the variance, which the scatter of four parts passes once in twenty
_UNDETERMINED = 0.75  # half of the interval of a mode's gain, as a share of it
_CLOCK = 1e-4  # relative error of a log's time
_MOST_STEPS = 4.0  # by which a feedthrough can be seen to answer earlier or later
_LAGS = (0.0, 0.15, 0.3, 0.6)  # of the drive, in radians of the first mode
_BELOW, _ABOVE = 0.5, 3.0  # of the slowest and the fastest mode: the band that is judged
_FAR = 0.2  # of the response in that band
_SLIGHT = 0.05  # of the main mode's own steady deflection


class Estimate(NamedTuple):
    """A `model`, and the `half_widths` of its modes' 95 % intervals.

    The input was logged `late` seconds late. `lacking` is the Fourier transform of what the fit
    predicts and the written model does not.
    """

    model: Model
    half_widths: list[HalfWidths]
    delay_half_width: float
    late: float
    lacking: Complex


def estimate(likelihood: Likelihood, fit: Fit) -> tuple[Fit, Estimate | None]:
    """The model of the modes whose gain is well determined, if the strongest mode is among them."""
    data, terms, strengths = likelihood.data, fit.terms, likelihood.strengths(fit)
    if not terms.modes:
        return fit, None
    (half_widths, delay_half_width), omega = _half_widths(likelihood, fit), data.omega
    ranked = sorted(terms.modes, key=lambda mode: -strengths[mode])
    vague = {
        m
        for m, half_width in zip(terms.modes, half_widths, strict=True)
        if half_width.gain > _UNDETERMINED
    }
    if loose := [m for m in ranked if m in vague or m.omega < FEWEST_PERIODS * omega[0]]:
        if loose[-1] == ranked[0]:
            return fit, None
        fewer = terms.with_pole(terms.poles.index(loose[-1]))
        return estimate(likelihood, likelihood.refine(fewer, fit))
    kept = sorted(map(terms.modes.index, ranked[:MOST_MODES]))
    fitted, lag = _as_fitted(terms, fit.sizes, data.dt), terms.drive.lag
    # An effect before its cause hides the true delay, which may well be as long again.
    late = -fitted.delay if terms.delay + lag < -1.5 * data.dt else 0.0
    fitted.delay += late
    turns = [math.degrees(mode.omega * late) for mode in terms.modes]
    half_widths = [
        half_widths[k]._replace(phase=min(half_widths[k].phase + turns[k], 180.0)) for k in kept
    ]
    held = data.pushed(terms.drive._replace(lag=0.0)) * np.exp(1j * omega * (late - data.dt / 2))
    weights = np.abs(held * judged_band(omega, [mode.omega for mode in terms.modes]))
    model = _written(fitted, lag, kept, omega, weights)
    missed = fitted.response(omega) / (1 + 1j * omega * lag) - model.response(omega)
    return fit, Estimate(model, half_widths, delay_half_width + late, late, missed * held)


def judged_band(omega: Array, modes: list[float]) -> Complex:
    """The filter through which a model of those `modes` is judged."""
    high_pass = 1 / (1 + _BELOW * min(modes) / (1j * omega)) ** 4
    return np.asarray(high_pass / (1 + 1j * omega / (_ABOVE * max(modes))) ** 2)


def _half_widths(likelihood: Likelihood, fit: Fit) -> tuple[list[HalfWidths], float]:
    """Half of the 95 % interval of each mode's numbers, and of the delay.

    Each comes from the likelihood's curvature, plus the scatter between the record's parts that
    noise does not explain. It is then widened to cover the `_rivals`.
    """
    dt = likelihood.data.dt
    terms, best = fit.terms, _numbers(fit.terms, fit.sizes, dt)

    def change(terms: Terms, sizes: list[Array]) -> Array:
        moved = _numbers(terms, sizes, dt) - best
        moved[3::4] = (moved[3::4] + math.pi) % math.tau - math.pi
        return moved

    # By the delta method, from a small step of each number.
    covariance, by_parts = likelihood.covariance(fit)
    splits = np.cumsum([len(part) for part in fit.sizes])
    count, centre = len(terms.vector()), np.concatenate([terms.vector(), *fit.sizes])
    steps = 1e-5 * np.append(likelihood.scales(terms), np.abs(centre[count:]) + 1e-300)
    steps[count:] = np.maximum(steps[count:], 1e-5 * np.sqrt(np.abs(covariance.diagonal()[count:])))
    nudged = centre + np.diag(steps)
    changes = [change(terms.at(x[:count]), np.split(x[count:], splits[:-1])) for x in nudged]
    slopes = np.array(changes) / steps[:, None]
    variance = np.abs(np.sum(slopes * (covariance @ slopes), axis=0))
    scatter = np.square(by_parts @ slopes).sum(axis=0) * PARTS / (PARTS - 1)
    widths = _SIGMAS * np.sqrt(variance + PARTS * np.maximum(scatter - _CHANCE * variance, 0.0))
    widths += np.max(
        [0 * best, *(np.abs(change(r.terms, r.sizes)) for r in _rivals(likelihood, fit))], axis=0
    )
    hertz, ratios = np.abs(best[:-1].reshape(-1, 4).T[:2])
    least = _CLOCK * hertz, LINEARITY * ratios, *[np.full(len(hertz), LINEARITY)] * 2
    widths[:-1] += np.transpose(least).ravel()
    half_widths = [
        HalfWidths(hertz, min(ratio, 1.0), min(gain, 10.0), min(math.degrees(phase), 180.0))
        for hertz, ratio, gain, phase in widths[:-1].reshape(-1, 4).tolist()
    ]
    # A log says when the input changed only to within its step.
    return half_widths, min(float(widths[-1]) + dt / 2, math.pi / terms.modes[0].omega)


def _numbers(terms: Terms, sizes: list[Array], dt: float) -> Array:
    """Each mode's frequency, damping ratio, logarithm of the gain and phase; and then the delay."""
    model, lag = _as_fitted(terms, sizes, dt), terms.drive.lag
    poles = np.array(model.poles)
    # A longer delay leaves less time to decay, but that error is the delay's and not the gain's.
    felt = np.log(np.array(model.residues) / (1 + poles * lag)) - poles * model.delay
    rows = np.abs(poles) / math.tau, poles.real / np.abs(poles), felt.real, felt.imag
    return np.append(np.transpose(rows), model.delay + lag)


def _rivals(likelihood: Likelihood, fit: Fit) -> list[Fit]:
    """Fits that are about as likely: with a term too faint to be kept, or with another lag."""
    terms, omega = fit.terms, fit.terms.modes[0].omega
    others = [
        dataclasses.replace(terms, feedthrough=True),
        dataclasses.replace(terms, leak=terms.leak or 0.0),
    ]
    prompt = terms.with_drive("lag", 0.0)
    for lag in (turn / omega for turn in _LAGS):
        delay = max(terms.delay + terms.drive.lag - lag, 0.0)
        drive = prompt.drive._replace(lag=lag)
        others.append(dataclasses.replace(prompt, drive=drive, delay=delay))
    fits = (likelihood.refine(other, fit, 2) for other in others if other != terms)
    # The timing of a feedthrough that is not there could stand in for any delay.
    real = (rival for rival in fits if _timing(rival.sizes[0]) is not None or terms.feedthrough)
    return [rival for rival in real if rival.cost < fit.cost + _SIGMAS**2 / 2]


def _timing(direct: Array) -> float | None:
    """Samples by which the feedthrough answers later than the delay, or None if that is absurd."""
    if not len(direct):
        return 0.0
    plausible = abs(direct[1:]).max() < _MOST_STEPS * abs(direct[0])
    return float(direct[1] / direct[0]) if plausible else None


def _written(fitted: Model, lag: float, kept: list[int], omega: Array, weights: Array) -> Model:
    """The modes that are `kept`, each with the gain and phase that it was fitted with.

    The model has no lag, so a slight one becomes a part of the delay. A longer one takes the
    place of the rigid part, if that is free. The feedthrough keeps the steady reading right,
    unless a rigid part and a long lag must be fitted together, under the `weights` at `omega`.
    """

    def later(delay: float) -> Model:
        poles, delay = [fitted.poles[k] for k in kept], max(delay, 0.0)
        residues = [
            b * cmath.exp(1j * pole.imag * (delay - fitted.delay)) / (1 + pole * lag)
            for pole, b in zip(poles, [fitted.residues[k] for k in kept], strict=True)
        ]
        return dataclasses.replace(fitted, poles=poles, residues=residues, delay=delay)

    def is_slight(model: Model) -> bool:
        return abs(model.static_gain() - fitted.static_gain()) < _SLIGHT * model.input_gain() / 2

    response, model = fitted.response(omega) / (1 + 1j * omega * lag), later(fitted.delay + lag)
    missed = np.linalg.norm(weights * (response - model.response(omega)))
    if fitted.gain and lag and missed > _FAR * np.linalg.norm(weights * response):
        model = later(fitted.delay)
        if abs(fitted.static_gain() * model.poles[0]) > 2 * abs(model.gain):  # it acts as a leak
            model.leak = model.leak or 1 / lag
        lacking = (response - model.response(omega)) * np.exp(1j * omega * model.delay)
        rows = np.array([1 / (1j * omega + model.leak), omega**0, lacking]) * weights
        *columns, target = rows.view(float)
        gain, direct = np.linalg.lstsq(np.transpose(columns), target, rcond=None)[0].tolist()
        model.gain, model.feedthrough = model.gain + gain, model.feedthrough + direct
        return model
    if lag and not fitted.gain and not is_slight(model):
        at_its_pole = dataclasses.replace(fitted, delay=0.0, leak=0.0).response(1j / lag).real
        model = dataclasses.replace(later(fitted.delay), gain=at_its_pole / lag, leak=1 / lag)
        model.feedthrough = 0.0
        fitted = dataclasses.replace(fitted, feedthrough=fitted.feedthrough - at_its_pole)
    return model if is_slight(model) and not model.feedthrough else model.steady_as(fitted)


def _as_fitted(terms: Terms, sizes: list[Array], dt: float) -> Model:
    """Without the drive's lag. A feedthrough shows the delay best, by when it answers."""
    direct, rigid, *rest = sizes
    pairs = sorted(zip(terms.poles, rest, strict=False), key=lambda pair: pair[0].omega)
    model = Model(
        poles=[pole.root for pole, _ in pairs if pole.forced],
        residues=[complex(*size[:2]) for pole, size in pairs if pole.forced],
        gain=float(rigid[:1].sum()),
        leak=terms.leak or 0.0,
        feedthrough=float(direct[:1].sum()),
        delay=terms.delay,
    )
    return model.delayed(model.delay + dt * later) if (later := _timing(direct)) else model
