"""Where one more pole would explain the most."""

import numpy as np
from scipy import ndimage, signal

from powerctl_ros.control.model import Array

from .likelihood import LOWEST_BIN, Fit
from .spectra import Complex, Spectra
from .terms import Pole

_REACH = 6  # half-widths either side of a peak, over which it is matched
_SHARP, _BROAD = 0.02, 0.15  # damping ratios
_AROUND = 41  # bins
_FAINTEST = 9.0  # gain of log-likelihood
_NEAREST = 0.04  # relative distance from a pole that there is already


def peaks(data: Spectra, fit: Fit) -> list[Pole]:
    """Candidate poles, best first. Each is matched to the residual as a mode, or as a pure tone."""
    bins, pushed = np.arange(1, len(data.omega) + 1), data.pushed(fit.terms.drive)
    left = np.abs(fit.rest) ** 2
    # A peak raises the smooth spectrum of the noise around itself, but hardly the median.
    noise = np.minimum(
        fit.noise, 3 * ndimage.median_filter(left, _AROUND, mode="mirror") + 1e-3 * fit.noise
    )
    cross, power = fit.rest * pushed.conj() / noise, np.abs(pushed) ** 2 / noise
    widths = 0.5 * 3.0 ** np.arange(np.log(_BROAD * len(bins) / 0.5) / np.log(3))
    scores = np.array([left / noise, *(_matched(cross, power, width) for width in widths)])
    ratios = np.append(0.2, widths)[:, None] / bins
    scores *= (bins > LOWEST_BIN) & (bins < 0.95 * len(bins))
    for pole in fit.terms.poles:
        scores[:, np.abs(data.omega / pole.omega - 1) < _NEAREST] = 0.0
    found = []
    # A broad residual of any kind scores well, and must not crowd out a sharp mode.
    # The last is the largest in the reading's own unit, however noisy its surroundings are.
    for broadest, unit in (*[(_SHARP, 1.0)] * 3, *[(_BROAD, 1.0)] * 2, (_BROAD, noise)):
        allowed = scores * (ratios < np.maximum(broadest, 0.6 / bins))
        row, at = np.unravel_index((allowed * unit * (allowed > _FAINTEST)).argmax(), allowed.shape)
        if allowed[row, at] > _FAINTEST:
            near = np.abs(bins - bins[at]) < max(3 * ratios[row, at], 0.1) * bins[at] + 1
            size = allowed[row, at] * noise[at]
            found.append((size, Pole(float(data.omega[at]), float(ratios[row, at]))))
            scores[:, near] = 0.0
    return [pole for _, pole in sorted(found, reverse=True)]


def _matched(cross: Complex, power: Array, width: float) -> Array:
    """What a resonance of that half-width explains at each bin, beyond a flat response."""
    offsets = np.arange(-round(_REACH * width), round(_REACH * width) + 1)
    shape, flat = 1 / (width + 1j * offsets), np.ones(len(offsets))

    def near(values: Complex | Array, weights: Complex | Array) -> Complex:
        return np.asarray(signal.fftconvolve(values, weights[::-1], "same"))

    least = 1e-12 * power.max() + 1e-300  # under which the sums are rounding
    total = near(power, flat).real + least
    mean = near(power, shape) / total
    fitted = near(cross, shape.conj()) - mean.conj() * near(cross, flat)
    size = near(power, np.abs(shape) ** 2).real - np.abs(mean) ** 2 * total
    return np.asarray(np.abs(fitted) ** 2 / (np.abs(size) + least))
