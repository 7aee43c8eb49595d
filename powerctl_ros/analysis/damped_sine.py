"""The batch fit of one damped sine, with its frequency found from the spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, optimize, signal

from powerctl_ros.control.model import Array

_MOST_POINTS = 30_000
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

    @property
    def hertz(self) -> float:
        """The frequency."""
        return self.omega / math.tau

    def figures(self) -> dict[str, float]:
        """Under the keys that `--json` prints."""
        return {
            "frequency_hz": self.hertz,
            "amplitude": self.amplitude,
            "decay_per_s": self.decay,
            "damping_ratio": self.decay / math.hypot(self.omega, self.decay),
        }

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
    span = float(t[-1])
    decays = [0.0, -3.0, *np.geomspace(1.0, max(omega * span / 4, 2.0), 6)]
    return _fit(t, y, [[omega * span, decay] for decay in decays], drift)[0]


def fit_together(t: Array, y: Array, sines: list[DampedSine]) -> list[DampedSine]:
    """All of `sines` at once. Each result has the bias that they share."""
    guess = [value * float(t[-1]) for sine in sines for value in (sine.omega, sine.decay)]
    return _fit(t, y, [guess], any(sine.slope for sine in sines))


def _fit(t: Array, y: Array, starts: list[list[float]], drift: bool) -> list[DampedSine]:
    """From the best of `starts`, which list each sine's radians and decay over the span."""
    span, level, scale = float(t[-1]), float(y.mean()), float(y.std()) or 1.0
    x, v, width = _condense(t / span, (y - level) / scale, max(starts[0][::2]))

    def solve(guess: Array) -> tuple[Array, Array]:
        parts = [np.ones_like(x), x][: 1 + drift]
        for turn, decay in np.reshape(guess, (-1, 2)):
            # Referred to its larger end, so that the exponential cannot overflow.
            wave = np.exp(complex(-decay, turn) * x + min(decay, 0.0))
            parts += [wave.real, -wave.imag]
        rows = np.array(parts)
        theta = np.linalg.lstsq(rows @ rows.T, rows @ v, rcond=None)[0]
        return theta, v - theta @ rows

    start = min(starts, key=lambda guess: float(np.square(solve(np.array(guess))[1]).sum()))
    low = [bound for turn in start[::2] for bound in (turn / 2, -min(turn, 300.0))]
    high = [2 * turn for turn in start[::2] for _ in range(2)]
    best = optimize.least_squares(
        lambda guess: solve(guess)[1], np.clip(start, low, high), bounds=(low, high), max_nfev=60
    ).x
    theta, _ = solve(best)
    bias, slope = float(level + theta[0] * scale), float(theta[1] * scale / span) if drift else 0.0
    sines = []
    for (turn, decay), (a, b) in zip(
        best.reshape(-1, 2).tolist(), theta[1 + drift :].reshape(-1, 2), strict=True
    ):
        size = math.hypot(a, b) * math.exp(min(decay, 0.0)) / np.sinc(turn * width / math.tau)
        sines.append(
            DampedSine(
                turn / span, decay / span, float(size * scale), math.atan2(b, a), bias, slope
            )
        )
    return sines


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
