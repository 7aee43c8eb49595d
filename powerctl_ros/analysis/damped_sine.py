"""The batch fit of one damped sine, with its frequency found from the spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, optimize, signal

from .metrics import Array

_MOST_POINTS = 100_000
_POINTS_PER_PERIOD = 24
_FEWEST_CYCLES = 1.4
_LARGEST_GRID = 2**23


@dataclass(frozen=True)
class DampedSine:
    """y = bias + slope t + amplitude exp(-decay t) cos(omega t + phase), from t = 0."""

    omega: float
    decay: float
    amplitude: float
    phase: float
    bias: float
    slope: float

    def wave(self, t: Array) -> Array:
        """The oscillating part."""
        result: Array = (
            self.amplitude * np.exp(-self.decay * t) * np.cos(self.omega * t + self.phase)
        )
        return result

    def __call__(self, t: Array) -> Array:
        return self.wave(t) + self.bias + self.slope * t


@dataclass(frozen=True)
class Spectrum:
    """Amplitude against angular frequency, of the signal without its straight-line trend."""

    omega: Array
    amplitude: Array

    @classmethod
    def of(cls, t: Array, y: Array) -> "Spectrum":
        """From samples that need not be evenly spaced."""
        count = min(round(t[-1] / np.median(np.diff(t))) + 1, 4 * len(t), _LARGEST_GRID)
        even = signal.detrend(np.interp(np.linspace(0, t[-1], count), t, y))
        size = fft.next_fast_len(count * (4 if count < 2**20 else 1), real=True)
        # Hardly any taper: a ring-down has all its energy at the very start.
        amplitude = 2 * np.abs(fft.rfft(even * signal.windows.tukey(count, 0.01), size)) / count
        return cls(math.tau * fft.rfftfreq(size, t[-1] / (count - 1)), amplitude)

    def peaks(self, span: float) -> list[tuple[float, float]]:
        """(omega, height over its surroundings) of the tallest peak and of the sharpest."""
        found, _ = signal.find_peaks(self.amplitude)
        found = found[self.omega[found] * span >= _FEWEST_CYCLES * math.tau]
        if len(found) == 0:
            return []
        heights = self.amplitude[found]
        contrast = heights / np.maximum(ndimage.median_filter(heights, 61, mode="mirror"), 1e-300)
        # Far below the tallest, a sharp line is mains hum or rounding, not the motion.
        sharpest = int(np.where(heights > 0.02 * heights.max(), contrast, 0).argmax())
        picks = dict.fromkeys([int(heights.argmax()), sharpest])
        return [(float(self.omega[found[pick]]), float(contrast[pick])) for pick in picks]


def fit_damped_sine(t: Array, y: Array, omega: float, drift: bool = False) -> DampedSine:
    """Least squares, starting from `omega`. With `drift`, the bias may have a slope."""
    span, level, scale = float(t[-1]), float(y.mean()), float(y.std()) or 1.0
    x, v, width = _condense(t / span, (y - level) / scale, omega * span)

    def solve(guess: Array) -> tuple[Array, Array]:
        turn, decay = guess
        # Referred to its larger end, so that the exponential cannot overflow.
        wave = np.exp(complex(-decay, turn) * x + min(decay, 0.0))
        rows = np.array([wave.real, -wave.imag, np.ones_like(x), x][: 3 + drift])
        theta = np.linalg.lstsq(rows @ rows.T, rows @ v, rcond=None)[0]
        return theta, v - theta @ rows

    turn = omega * span
    decays = [0.0, -3.0, *np.geomspace(1.0, max(turn / 4, 2.0), 6)]
    start = min(
        ([turn, decay] for decay in decays),
        key=lambda g: float(np.square(solve(np.array(g))[1]).sum()),
    )
    bounds = ([turn / 2, -min(turn, 300.0)], [turn * 2, turn * 2])
    best = optimize.least_squares(
        lambda guess: solve(guess)[1], start, bounds=bounds, max_nfev=60
    ).x
    theta, _ = solve(best)
    turn, decay = best.tolist()
    size = (
        math.hypot(theta[0], theta[1])
        * math.exp(min(decay, 0.0))
        / np.sinc(turn * width / math.tau)
    )
    return DampedSine(
        omega=turn / span,
        decay=decay / span,
        amplitude=float(size * scale),
        phase=math.atan2(theta[1], theta[0]),
        bias=float(level + theta[2] * scale),
        slope=float(theta[3] * scale / span) if drift else 0.0,
    )


def _condense(x: Array, v: Array, turn: float) -> tuple[Array, Array, float]:
    """Means of short runs of samples, and the runs' length, if there are far more than needed."""
    run = int(min(len(x) / _MOST_POINTS + 1, len(x) * math.tau / turn / _POINTS_PER_PERIOD))
    if run < 2:
        return x, v, 0.0
    end = len(x) // run * run
    return (
        x[:end].reshape(-1, run).mean(axis=1),
        v[:end].reshape(-1, run).mean(axis=1),
        run / len(x),
    )
