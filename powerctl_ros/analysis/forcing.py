"""Whether a signal is driven, and so is no ring-down."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from powerctl_ros.control.model import Array

from .damped_sine import DampedSine, Spectrum, fit_damped_sine
from .modes import Modes

_FREE, _SURE = 0.9, 0.99  # share of the variance that two free modes explain, and that more do
_PARTS, _FEWEST_PERIODS, _MOST_SAMPLES = 8, 12, 2**20
_SWEEP = 1.5  # ratio of frequencies; a pendulum that starts level drifts by 1.18
_RISE = 0.4  # of the largest amplitude
_NARROW = 0.6  # share of the power that lies near the peak, of a signal that oscillates
_ADVICE = "so it is no ring-down; give its input too, to 'powerctl identify --input --output'"


class Forcing(NamedTuple):
    """`fit` is the sine at the largest response. Unless `throughout`, it may pause at times."""

    fit: DampedSine
    words: str
    throughout: bool


def forcing(t: Array, y: Array, found: Modes | None) -> Forcing | None:
    """A free swing hardly changes its frequency, and gains no amplitude once it has lost some."""
    if (found and _is_free(found, float(t[-1]))) or not np.ptp(y):
        return None
    count = min(len(t), _MOST_SAMPLES)
    grid, step = np.linspace(0.0, t[-1], count, retstep=True)
    even = np.interp(grid, t, y)
    if len(even) < 16 * _PARTS:
        return None
    spectrum = Spectrum.of(t, y)
    omega = found.modes[0].omega if found else float(spectrum.omega[spectrum.amplitude.argmax()])
    parts = [Spectrum.of(grid[: len(part)], part) for part in np.array_split(even, _PARTS)]
    peaks = np.array([part.omega[part.amplitude.argmax()] for part in parts])
    onward = np.diff(peaks) * np.sign(peaks[-1] - peaks[0]) > 0
    swept = peaks.max() > _SWEEP * peaks.min() and onward.sum() >= len(onward) - 1
    swept = swept and all(
        _is_narrow(part, peak)
        for part, peak in zip(parts, peaks, strict=True)
        if peak * t[-1] > 100 * math.tau
    )
    if not swept and (
        omega * t[-1] < _FEWEST_PERIODS * math.tau or not _is_narrow(spectrum, omega)
    ):
        return None
    if swept:
        omega = float(peaks[np.argmax([part.amplitude.max() for part in parts])])
    envelope = _envelope(even, omega * step)
    if swept:
        first, last = peaks[[0, -1]] / math.tau
        why = f"its frequency sweeps from about {first:.3g} to {last:.3g} Hz"
    elif (envelope - np.minimum.accumulate(envelope)).max() > _RISE * envelope.max():
        why = "its amplitude rises as well as falls"
    else:
        return None
    near = np.abs(t - grid[envelope.argmax()]) < max(2 * math.tau / omega, 8 * step)
    local = fit_damped_sine(t[near] - t[near][0], y[near], omega)
    omega = local.omega if swept else omega
    fit = DampedSine(
        omega, 0.0, float(envelope.max()), local.phase - omega * t[near][0], float(y.mean()), 0.0
    )
    return Forcing(fit, f"the signal is driven: {why}, {_ADVICE}", bool(swept))


def _is_free(found: Modes, span: float) -> bool:
    """A cluster of sines, some of them growing, can pass for any forced motion."""
    grows = min(mode.decay for mode in found.modes) * span < -0.3
    several = len(found.modes) > 2 and found.explained < _SURE
    return found.explained > _FREE and (len(found.modes) == 1 or not (grows or several))


def _is_narrow(spectrum: Spectrum, omega: float) -> bool:
    power = spectrum.amplitude**2
    return bool(power[np.abs(spectrum.omega / omega - 1) < 0.25].sum() > _NARROW * power.sum())


def _envelope(y: Array, turn: float) -> Array:
    """The amplitude near `turn` radians a sample, averaged over two periods."""
    baseband = (y - y.mean()) * np.exp(-1j * turn * np.arange(len(y)))
    length = max(round(2 * math.tau / turn), 1)
    real, imag = (
        ndimage.uniform_filter1d(x, length, mode="reflect") for x in (baseband.real, baseband.imag)
    )
    result: Array = 2 * np.hypot(real, imag)
    return result
