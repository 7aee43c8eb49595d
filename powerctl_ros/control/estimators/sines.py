"""Which modes are in a stretch of free motion."""

import numpy as np
from scipy.optimize import least_squares

from .. import constants
from ..model import Value

_TRIED = 80  # frequencies, evenly spaced in their logarithm


def fit_sines(
    t: Value, y: Value, low: float, high: float, most: int
) -> tuple[float, list[tuple[float, complex]]]:
    """The bias, and (omega, phasor) of up to `most` sines on a parabola, all at t = 0."""
    t, scale = np.asarray(t), float(np.std(y)) or 1.0
    y = np.asarray(y) / scale

    def basis(omegas: Value) -> Value:
        angles = np.asarray(omegas)[..., None] * t
        trend = np.broadcast_to(np.vander(t / t[0], 3, True).T, (*angles.shape[:-2], 3, len(t)))
        return np.concatenate([trend, np.cos(angles), -np.sin(angles)], axis=-2)

    def solve(omegas: Value) -> tuple[Value, Value]:
        rows = basis(omegas)
        gram = rows @ rows.swapaxes(-1, -2) + 1e-6 * np.eye(rows.shape[-2])
        weights = np.linalg.solve(gram, (rows @ y)[..., None])
        return weights[..., 0], y - (weights * rows).sum(axis=-2)

    omegas: Value = []
    for _ in range(most):
        tried = np.array([[*omegas, omega] for omega in np.geomspace(low, high, _TRIED)[1:-1]])
        best = tried[(solve(tried)[1] ** 2).sum(axis=1).argmin()]
        best = least_squares(lambda ws: solve(ws)[1], best, bounds=(low, high), max_nfev=12).x
        # One sine that grows or fades is fitted well by two that nearly cancel.
        if (np.diff(np.sort(best)) * np.ptp(t) < constants.RESOLUTION).any():
            break
        omegas = best
    weights = solve(omegas)[0] * scale
    phasors = weights[3 : 3 + len(omegas)] + 1j * weights[3 + len(omegas) :]
    faintest = constants.FAINTEST_MODE * np.abs(phasors).max()
    found = zip(omegas.tolist(), phasors.tolist(), strict=True)
    return float(weights[0]), [
        (omega, phasor) for omega, phasor in found if abs(phasor) >= faintest
    ]
