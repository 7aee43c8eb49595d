"""The paper's estimator, with either of its frequency laws."""

import math

from powerctl_ros.config.schema import EstimatorConfig

from ..signals import Estimate
from .estimator import Estimator, Recent
from .regression import DelayRegression, finite_time_step, gradient_step

_ACQUIRE, _KEEP = 0.25, 0.6  # rms error of the model, as a share of the amplitude
_NOISE_MEMORY = 500  # samples
_EXCITED = 5 * 8  # noise alone gives the regressor 8 times its own variance


class PaperEstimator(Estimator):
    """y = Y0 + a sin(angle) + b cos(angle), angle' = omega = arccos(theta_0) / tau. Section 3.

    theta_0 follows the gradient or the finite-time law (equations 9, 10) and stays inside the
    band. (Y0, a, b) follow the gradient law (equation 11). Each law is solved exactly over a
    sample, so any positive gain is stable. The angle is integrated, never formed as omega * t.
    The frequency is frozen while the regressor holds nothing but noise.
    """

    def __init__(self, config: EstimatorConfig) -> None:
        super().__init__(config)
        self._regression = DelayRegression(config.tau)
        self._cosine = math.cos(self.estimate.omega * config.tau)
        self._cosine_low = math.cos(config.omega_max * config.tau)
        self._cosine_high = math.cos(config.omega_min * config.tau)
        self._theta = [0.0, 0.0, 0.0]
        self._angle = 0.0
        self._count = 0
        self._last = self._before_last = 0.0
        self._noise_power = self._error_power = self._excitation = self._correlation = 0.0
        self._adapted = 0.0

    def update(self, t: float, y: float) -> Estimate:
        # Comparisons stand in for min and max here, whose calls show at 2 kHz.
        previous = self.estimate
        dt = t - previous.time
        if self._count < _NOISE_MEMORY:
            if self._count == 0:
                self._theta[0] = self._last = self._before_last = y
                dt = 0.0
            self._count += 1
        turn = previous.omega * dt
        smoothing = turn / math.pi if turn < math.pi else 1.0
        self._angle = angle = (self._angle + turn) % math.tau
        omega = self._update_frequency(t, y, dt, smoothing)

        sine, cosine = math.sin(angle), math.cos(angle)
        bias, a, b = self._theta
        error = y - bias - a * sine - b * cosine
        self._adapt_harmonic(y, sine, cosine, error, dt)
        bias, a, b = self._theta
        amplitude = math.hypot(a, b)

        bend = y - 2 * self._last + self._before_last
        self._before_last, self._last = self._last, y
        self._noise_power += (bend * bend / 6 - self._noise_power) / self._count
        self._error_power += smoothing * (error * error - self._error_power)
        share = _KEEP if previous.locked else _ACQUIRE
        locked = (
            self._adapted * omega > math.pi
            and self._error_power < (share * amplitude) ** 2
            and (previous.locked or self._frequency_has_settled())
        )
        phase = (angle + math.atan2(b, a)) % math.tau
        noise = math.sqrt(self._noise_power)
        self.estimate = Estimate(t, omega, amplitude, bias, phase, 0.0, noise, locked)
        return self.estimate

    def recent(self) -> Recent:
        # The phasor lags by 2 / gamma_2, as the mean over a window twice that long does.
        window = min(4 / self.config.harmonic_gain, 3 * math.tau / self.estimate.omega)
        return Recent(self.estimate, window, 0.0)

    def _update_frequency(self, t: float, y: float, dt: float, smoothing: float) -> float:
        pair = self._regression.update(t, y)
        if pair is None:
            self._adapted = 0.0
            return self.estimate.omega
        regressor, target = pair
        self._excitation += smoothing * (regressor * regressor - self._excitation)
        self._correlation += smoothing * (regressor * target - self._correlation)
        if self._excitation <= _EXCITED * self._noise_power:
            self._adapted = 0.0
            return self.estimate.omega
        self._adapted += dt
        cosine = self._cosine + self._frequency_step(regressor, target, dt)
        if not self._cosine_low < cosine < self._cosine_high:
            cosine = min(max(cosine, self._cosine_low), self._cosine_high)
        self._cosine = cosine
        return math.acos(cosine) / self.config.tau

    def _frequency_has_settled(self) -> bool:
        """Whether theta_0 is within 5 % in frequency of what the last half period says."""
        angle = math.acos(self._cosine)
        gap = abs(self._correlation - self._cosine * self._excitation)
        return gap < 0.05 * angle * math.sin(angle) * self._excitation

    def _frequency_step(self, regressor: float, target: float, dt: float) -> float:
        error = target - regressor * self._cosine
        if self.config.method == "finite_time":
            return finite_time_step(regressor, error, self.config.finite_time_gain * dt)
        return gradient_step(regressor, error, self.config.frequency_gain * dt)

    def _adapt_harmonic(
        self, y: float, sine: float, cosine: float, error: float, dt: float
    ) -> None:
        # The regressor (1, sin, cos) always has a squared length of 2.
        step = -math.expm1(-2 * self.config.harmonic_gain * dt) * error / 2
        theta = self._theta
        theta[0] += step
        theta[1] += step * sine
        theta[2] += step * cosine
