"""Estimators built on libraries, behind our interface."""

import cmath
import collections
import itertools
import math

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from powerctl_ros.config.schema import EstimatorConfig
from powerctl_ros.control import Estimate
from powerctl_ros.control.paper.estimator import Estimator, Recent

DT = 0.0005


class SlidingFft(Estimator):
    """Hann window over two periods of the band's lowest frequency, zero-padded, every 25 ms."""

    def __init__(self, config: EstimatorConfig) -> None:
        super().__init__(config)
        self._samples = collections.deque(maxlen=round(2 * math.tau / config.omega_min / DT))
        self._count = 0

    def update(self, t: float, y: float) -> Estimate:
        self._samples.append(y)
        self._count += 1
        if self._count % 50 or self._count < 400:
            return self.estimate
        values = np.array(self._samples)[::-1]
        values = values[: len(values) // 10 * 10].reshape(-1, 10).mean(axis=1)
        window = np.hanning(len(values) + 2)[1:-1]
        bias = float(window @ values / window.sum())
        spectrum = np.fft.rfft((values - bias) * window, 16384) * 2 / window.sum()
        omegas = math.tau * np.fft.rfftfreq(16384, 10 * DT)
        band = (omegas >= self.config.omega_min) & (omegas <= self.config.omega_max)
        peak = int(np.where(band, abs(spectrum), 0).argmax())
        omega, phasor = float(omegas[peak]), complex(spectrum[peak]).conjugate()
        power = window @ (values - bias) ** 2 / window.sum()
        locked = (
            abs(phasor) ** 2 / 2 > 0.7 * power and omega * len(self._samples) * DT > 1.7 * math.tau
        )
        phase = cmath.phase(phasor) + math.pi / 2 + omega * 4.5 * DT
        self.estimate = Estimate(t, omega, abs(phasor), bias, phase, locked=bool(locked))
        return self.estimate

    def recent(self) -> Recent:
        return Recent(self.estimate, len(self._samples) * DT, 0.0)


class Ekf(Estimator):
    """filterpy's extended Kalman filter on window_fit's model: bias, phasor, frequency, growth."""

    # Process noise per sample: of the bias and the phasor (m), and of the frequency (rad/s).
    GRID = tuple(itertools.product((1e-8, 1e-7, 1e-6, 4e-6), (1e-5, 1e-4, 1e-3, 1e-2)))

    def __init__(
        self,
        config: EstimatorConfig,
        drift: float = 1e-6,
        wander: float = 1e-4,
        noise: float = 2e-5,
    ) -> None:
        super().__init__(config)
        self.noise = noise
        self._filter = ekf = ExtendedKalmanFilter(5, 1)
        ekf.x = np.array([0.0, 0.0, 0.0, self.estimate.omega, 0.0])
        ekf.P = np.diag([3e-3, 3e-3, 3e-3, 6.0, 0.5]) ** 2
        ekf.Q = np.diag([drift] * 3 + [wander, 1e-3]) ** 2
        ekf.R = np.array([[self.noise**2]])
        ekf.predict_x = self._advance
        self._h = np.array([[1.0, 1.0, 0.0, 0.0, 0.0]])
        self._first = True

    def _advance(self, u: float = 0.0) -> None:
        self._filter.x[1:3] = self._next.real, self._next.imag

    def update(self, t: float, y: float) -> Estimate:
        ekf = self._filter
        if self._first:
            ekf.x[0], self._first = y, False
        _, p, q, omega, growth = ekf.x.tolist()
        turn = cmath.exp(complex(growth, omega) * DT)
        self._next = new = complex(p, q) * turn
        ekf.F[1, 1:] = turn.real, -turn.imag, -new.imag * DT, new.real * DT
        ekf.F[2, 1:] = turn.imag, turn.real, new.real * DT, new.imag * DT
        ekf.predict()
        ekf.update(np.array([y]), lambda _: self._h, lambda x: self._h @ x)
        ekf.x[3] = min(max(ekf.x[3], self.config.omega_min), self.config.omega_max)
        bias, p, q, omega, growth = ekf.x.tolist()
        amplitude = math.hypot(p, q)
        locked = ekf.P[3, 3] < (0.01 * omega) ** 2 and amplitude**2 > 9 * ekf.P[1, 1]
        phase = math.atan2(q, p) + math.pi / 2
        self.estimate = Estimate(t, omega, amplitude, bias, phase, growth, self.noise, bool(locked))
        return self.estimate
