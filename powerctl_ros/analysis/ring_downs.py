"""The stretches of a longer recording in which it rings freely."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from powerctl_ros.control.model import Array

from .damped_sine import Spectrum
from .modes import Modes, find_modes

_USABLE = 0.9  # share of a stretch's variance that its modes must explain
_POINTS = 16  # in a period
_TAP_ERROR = 6.0  # standard deviations of a prediction's error, which only a tap makes
_ORDER = 8  # samples from which the next is predicted
_IMPURITY = 0.015  # rms of what is no sine, over the amplitude
_MOST_STRETCHES = 30

Finder = Callable[[Array, float], tuple[NDArray[np.bool_], int]]


@dataclass(frozen=True)
class RingDown:
    """The samples `span` of the recording, and what rings there."""

    span: slice
    found: Modes


def find_ring_downs(t: Array, y: Array) -> list[RingDown]:
    """In order of time. A tap is where the recent past stops predicting the signal."""
    best: list[RingDown] = []
    for find_calm, omega in itertools.product((_predictable, _pure), _guesses(t, y)):
        if best and find_calm is _pure:
            break
        found = []
        for start, end in _stretches(t, y, omega, find_calm):
            span = slice(*t.searchsorted([start, end]).tolist())
            modes = find_modes(t[span] - t[span][0], y[span]) if len(t[span]) >= 16 else None
            if modes and modes.explained > _USABLE and modes.modes[0].decay > -0.01 * omega:
                found.append(RingDown(span, modes))
        if len(found) > len(best):
            best = found
    largest = max((item.found.modes[0].amplitude for item in best), default=0.0)
    return [item for item in best if item.found.modes[0].amplitude > 0.05 * largest]


def _guesses(t: Array, y: Array) -> list[float]:
    """The spectrum's peak, and that of the speed, in which slow moves hide less."""
    spectrum = Spectrum.of(t, y)
    guesses = [omega for omega, _ in spectrum.peaks(float(t[-1]))[:1]]
    slow = spectrum.omega < 0.2 * spectrum.omega[-1]
    speed = ndimage.uniform_filter1d((spectrum.amplitude * spectrum.omega)[slow], 9)
    other = float(spectrum.omega[slow][speed.argmax()])
    return guesses + [other] * bool(
        other and all(abs(other / omega - 1) > 0.2 for omega in guesses)
    )


def _stretches(t: Array, y: Array, omega: float, find_calm: Finder) -> list[tuple[float, float]]:
    """The longest ones between taps, of a period and a half or more."""
    period, step = math.tau / omega, float(np.median(np.diff(t)))
    run = max(int(period / _POINTS / step), 1)
    if not 4 * period < t[-1] < 20 * step * len(t):
        return []
    grid = np.arange(0.0, t[-1], step)
    even = np.interp(grid, t, y)[: len(grid) // run * run].reshape(-1, run).mean(axis=1)
    step *= run
    if len(even) < 6 * _ORDER:
        return []
    calm, length = find_calm(even - even.mean(), omega * step)
    edges = np.diff(calm.astype(int), prepend=0, append=0)
    starts, ends = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
    spans = [
        ((a + bool(a)) * step, (b + length - 2) * step) for a, b in zip(starts, ends, strict=True)
    ]
    long = [span for span in spans if span[1] - span[0] > 1.45 * period]
    return sorted(sorted(long, key=lambda span: span[0] - span[1])[:_MOST_STRETCHES])


def _predictable(y: Array, _turn: float) -> tuple[NDArray[np.bool_], int]:
    """For each window, whether its end follows from its start; and the windows' length."""
    rows = np.lib.stride_tricks.sliding_window_view(y, _ORDER + 1)
    rows = rows - rows[:, :-1].mean(axis=1, keepdims=True)
    size = ndimage.maximum_filter1d(np.ptp(rows, axis=1), _POINTS)
    calm = np.ones(len(rows), dtype=bool)
    for _ in range(3):  # each pass leaves the taps out of the next one's fit
        weights = np.linalg.lstsq(rows[calm, :-1], rows[calm, -1], rcond=None)[0]
        error = np.abs(rows[:, -1] - rows[:, :-1] @ weights)
        calm = error <= _TAP_ERROR * np.median(error) / 0.67 + 0.01 * size
    return calm, _ORDER + 1


def _pure(y: Array, turn: float) -> tuple[NDArray[np.bool_], int]:
    """The same for pushes too gentle to show as taps: whether a window is one steady sine."""
    angles = turn * np.arange(math.ceil(1.5 * math.tau / turn) + 1)
    rows = np.lib.stride_tricks.sliding_window_view(y, len(angles)).T
    basis = np.array([np.cos(angles), np.sin(angles), np.ones(len(angles)), angles]).T
    weights = np.linalg.lstsq(basis, rows, rcond=None)[0]
    return (rows - basis @ weights).std(axis=0) < _IMPURITY * np.hypot(*weights[:2]), len(angles)
