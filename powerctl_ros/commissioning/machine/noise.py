"""The spectrum of what a model leaves unexplained."""

from collections.abc import Iterable

import numpy as np
from scipy import fft

from powerctl_ros.control.model import Array

from .spectra import Complex
from .terms import Pole

_FEWEST_BINS, _WIDEST = 10, 1.5  # from one knot to the next: their distance, and their ratio
_ROUNDS = 12


class NoiseModel:
    """A smooth floor, plus a peak at each pole for the gusts and nonlinearity that excite it.

    Weighting by this spectrum keeps drift from passing for a mode, and the intervals from being too
    narrow.
    """

    def __init__(self, omega: Array) -> None:
        self._omega, knots = omega, [1.0]
        while (knot := max(knots[-1] + _FEWEST_BINS, knots[-1] * _WIDEST)) < len(omega) / 1.2:
            knots.append(knot)
        knots.append(len(omega))
        bins = np.arange(1, len(omega) + 1)
        tents = [np.interp(bins, knots, row) for row in np.eye(len(knots))]
        self._floor = np.array([*tents, np.exp(-bins / _FEWEST_BINS) / bins**2 + 1e-100])  # drift

    def spectrum(self, power: Array, poles: Iterable[Pole]) -> Array:
        """The likeliest for the periodogram `power`, by multiplicative updates of the heights."""
        shapes = np.vstack([self._floor, *map(self._peak, poles)])
        sharp = np.square(np.square(shapes))
        heights = np.exp(sharp @ np.log(power) / sharp.sum(axis=1) + np.euler_gamma)
        for _ in range(_ROUNDS):
            weights = 1 / (heights @ shapes)
            heights *= (shapes @ (power * weights**2)) / (shapes @ weights)
        return np.asarray(heights @ shapes)

    def _peak(self, pole: Pole) -> Array:
        ratio = self._omega / pole.omega
        width = 2 * max(pole.ratio, 0.5 * self._omega[0] / pole.omega)
        result: Array = 4 / ((ratio + 1 / ratio) ** 2 * (1 + ((ratio - 1 / ratio) / width) ** 2))
        return result


def whitening(spectrum: Array, count: int) -> Complex:
    """The causal filter that makes such noise white, on a record of `count` samples."""
    cepstrum = fft.irfft(-0.5 * np.log(np.append(spectrum[0], spectrum)), count)
    cepstrum[1 : (count + 1) // 2] *= 2
    cepstrum[count // 2 + 1 :] = 0.0
    result: Complex = np.exp(fft.rfft(cepstrum)[1:])
    return result
