"""Which sine is in the last readings, besides the modes that are known."""

import math

import numpy as np

from ..model import Array

_TRIED = 96  # frequencies, evenly spaced up to half the readings' rate


def loudest_sine(times: Array, readings: Array, known: Array) -> float:
    """The frequency (rad/s) above `known[0]` that best explains what the known modes do not."""
    times = times - times[-1]
    phasors = np.exp(1j * np.outer(times, known))
    basis, _ = np.linalg.qr(np.column_stack([np.vander(times, 2), phasors.real, phasors.imag]))
    omegas = np.linspace(known[0], math.pi * (len(times) - 1) / -times[0], _TRIED + 2)[1:-1]
    tried = np.exp(1j * np.outer(times, omegas))
    tried -= basis @ (basis.T @ tried)
    # Each frequency has two regressors, which are the parts of one complex one.
    fit, power, skew = readings @ tried, (abs(tried) ** 2).sum(axis=0), (tried**2).sum(axis=0)
    explained = power * abs(fit) ** 2 - (skew.conj() * fit**2).real
    return float(omegas[np.argmax(explained / (power**2 - abs(skew) ** 2 + 1e-9))])
