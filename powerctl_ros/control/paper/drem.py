"""Dynamic regressor extension and mixing, which the paper proposes in section 4."""

import math

from powerctl_ros.config.schema import EstimatorConfig

from .gradient import PaperEstimator
from .regression import finite_time_step

_FULL_EXCITATION = 0.25  # determinant of the mean of phi phi' over whole periods


class DremEstimator(PaperEstimator):
    """The paper's two regressions, extended, mixed and solved in finite time.

    With phi = (1, sin, cos), low-pass filters give M = <phi phi'> and v = <phi y>. Multiplying
    by adj(M) leaves three scalar regressions, det(M) theta_i = (adj(M) v)_i (Aranovskiy and
    others, 2017). Each follows the finite-time law, normalised by the signal's own size, so
    `harmonic_gain` (1/s) is the only gain and no unit matters.
    """

    def __init__(self, config: EstimatorConfig) -> None:
        super().__init__(config)
        self._means = [0.0] * 9

    def _frequency_step(self, regressor: float, target: float, dt: float) -> float:
        error = self._correlation / self._excitation - self._cosine
        return finite_time_step(1.0, error, self.config.harmonic_gain * dt / 4)

    def _adapt_harmonic(
        self, y: float, sine: float, cosine: float, error: float, dt: float
    ) -> None:
        theta = self._theta
        rate = min(dt * self.estimate.omega / 2, 1.0)
        products = (1.0, sine, cosine, sine * sine, sine * cosine, y, y * sine, y * cosine, y * y)
        self._means = [
            old + rate * (new - old) for old, new in zip(self._means, products, strict=True)
        ]
        m, s, c, ss, sc, v0, v1, v2, power = self._means
        cc = m - ss
        a00, a01, a02 = ss * cc - sc * sc, c * sc - s * cc, s * sc - c * ss
        a11, a12, a22 = m * cc - c * c, s * c - m * sc, m * ss - s * s
        determinant = m * a00 + s * a01 + c * a02
        spread = math.sqrt(max(power * m - v0 * v0, 0.0))
        if determinant < 1e-6 or spread == 0.0:
            return
        mixed = (
            a00 * v0 + a01 * v1 + a02 * v2,
            a01 * v0 + a11 * v1 + a12 * v2,
            a02 * v0 + a12 * v1 + a22 * v2,
        )
        gain_dt = 10 * self.config.harmonic_gain * dt * math.sqrt(spread)
        regressor = determinant / _FULL_EXCITATION
        for index, target in enumerate(mixed):
            mismatch = target / _FULL_EXCITATION - regressor * theta[index]
            theta[index] += finite_time_step(regressor, mismatch, gain_dt)
