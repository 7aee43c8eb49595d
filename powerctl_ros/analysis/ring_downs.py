"""The stretches of a longer recording in which it rings freely."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from .damped_sine import Spectrum
from .metrics import Array
from .modes import Modes, find_modes

CLEAN = 0.97  # share of the variance that the modes of a free ring-down explain
_USABLE = 0.9
_POINTS = 16  # in a period
_SURPRISE = 6.0  # times the usual error of a prediction, which only a tap makes
_MOST_STRETCHES = 60


@dataclass(frozen=True)
class RingDown:
    """The samples `span` of the recording, and what rings there."""

    span: slice
    found: Modes


def find_ring_downs(t: Array, y: Array) -> list[RingDown]:
    """In order of time. A tap is where the recent past stops predicting the signal."""
    best: list[RingDown] = []
    for omega in _guesses(t, y):
        found = []
        for start, end in _quiet_stretches(t, y, omega):
            span = slice(*t.searchsorted([start, end]).tolist())
            modes = find_modes(t[span] - t[span][0], y[span]) if len(t[span]) >= 16 else None
            if modes and modes.explained > _USABLE:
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


def _quiet_stretches(t: Array, y: Array, omega: float) -> list[tuple[float, float]]:
    """The longest ones between taps, of a period and a half or more."""
    period, step = math.tau / omega, float(np.median(np.diff(t)))
    run = max(int(period / _POINTS / step), 1)
    grid = np.arange(0.0, t[-1], step)
    if len(grid) > 20 * len(t):
        return []
    even = np.interp(grid, t, y)[: len(grid) // run * run].reshape(-1, run).mean(axis=1)
    order, step = 8, step * run
    if len(even) < 6 * order:
        return []
    rows = np.lib.stride_tricks.sliding_window_view(even - even.mean(), order + 1)
    rows = rows - rows[:, :-1].mean(axis=1, keepdims=True)
    calm = np.ones(len(rows), dtype=bool)
    for _ in range(3):  # each pass leaves the taps out of the next one's fit
        weights = np.linalg.lstsq(rows[calm, :-1], rows[calm, -1], rcond=None)[0]
        error = np.abs(rows[:, -1] - rows[:, :-1] @ weights)
        size = ndimage.maximum_filter1d(np.ptp(rows, axis=1), _POINTS)
        calm = error <= _SURPRISE * 1.5 * np.median(error) + 0.01 * size
    edges = signal.convolve(calm.astype(int), [1, -1], method="direct")
    starts, ends = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
    spans = [
        ((a + bool(a)) * step, (b + order - 1) * step) for a, b in zip(starts, ends, strict=True)
    ]
    long = sorted(
        (span for span in spans if span[1] - span[0] > 1.5 * period), key=lambda s: s[0] - s[1]
    )
    return sorted(long[:_MOST_STRETCHES])
