"""Which modes are in a stretch of free motion."""

import numpy as np

from .. import constants
from ..model import Value

_TRIED = 80  # frequencies, evenly spaced in their logarithm
_STEPS, _STRIDE = 6, 0.04  # of the refinement, and the largest relative change in one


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
        # Gauss-Newton.
        for _ in range(_STEPS):
            errors = solve(best * (1 + 1e-5 * np.eye(len(best) + 1, len(best), -1)))[1]
            step = np.linalg.lstsq((errors[1:] - errors[0]).T / 1e-5, -errors[0], rcond=None)[0]
            best = np.clip(best * (1 + np.clip(step, -_STRIDE, _STRIDE)), low, high)
        omegas = best
    weights = solve(omegas)[0] * scale
    phasors = weights[3 : 3 + len(omegas)] + 1j * weights[3 + len(omegas) :]
    faintest = constants.FAINTEST_MODE * np.abs(phasors).max()
    found = zip(omegas.tolist(), phasors.tolist(), strict=True)
    return float(weights[0]), [
        (omega, phasor) for omega, phasor in found if abs(phasor) >= faintest
    ]
