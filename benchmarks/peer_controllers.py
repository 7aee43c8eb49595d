"""Controllers that send a new voltage at every sample. Both know the nominal rig exactly."""

import functools
import itertools
import math

import control
import numpy as np
from scipy import signal

from powerctl_ros.simulation.rig import Mechanics

DT, GRAVITY_VOLTAGE, FRICTION_VOLTAGE = 0.0005, 4.0339, 0.152


class NotchedPi:
    """The paper's PI behind a notch. A notch set below the resonance damps it, by its lead."""

    GRID = tuple(itertools.product((6.0, 9.0, 12.0, 16.33), (0.3, 0.7, 1.5, 3.0, 6.0)))

    def __init__(self, centre: float, width: float) -> None:
        b, a = signal.bilinear([1, 0, centre**2], [1, 2 * width * centre, centre**2], 1 / DT)
        self._coefficients = (*b.tolist(), *a[1:].tolist())
        self._first = self._second = self._integral = 0.0

    def __call__(self, y: float, reference: float) -> float:
        b0, b1, b2, a1, a2 = self._coefficients
        error = reference - y
        notched = b0 * error + self._first
        self._first = b1 * error - a1 * notched + self._second
        self._second = b2 * error - a2 * notched
        self._integral += 170 * notched * DT
        return GRAVITY_VOLTAGE + 140 * notched + self._integral


@functools.cache
def _design(cost: float, disturbance: float) -> tuple[np.ndarray, ...]:
    matrix = Mechanics().matrix()
    plant = control.c2d(control.ss(matrix[:, :5], matrix[:, 5:6], [[0, 0, 0, 1, 0]], 0), DT)
    weights = np.diag([0, 0, 0, 1, 0.01, 1.0]) * cost**2
    gain, _, _ = control.dlqr(plant, weights, 1, integral_action=np.array([[0, 0, 0, DT, 0]]))
    noise_in = np.hstack([plant.B, [[0], [0], [0], [0], [DT]]])
    kalman, _, _ = control.dlqe(
        plant.A, noise_in, plant.C, np.diag([1, 0.1]) * disturbance**2, 2e-5**2
    )
    return plant.A - kalman @ plant.C, plant.B[:, 0], kalman[:, 0], gain[0]


class Lqg:
    """LQG with integral action, by python-control, and a share of the friction fed forward."""

    GRID = tuple(itertools.product((100.0, 300.0, 1000.0), (0.05, 0.5, 5.0), (0.0, 0.5, 0.9, 1.0)))

    def __init__(self, cost: float, disturbance: float, friction_share: float) -> None:
        self._a, self._b, self._kalman, self._gain = _design(cost, disturbance)
        self._friction = friction_share * FRICTION_VOLTAGE
        self._state, self._integral = np.zeros(5), 0.0

    def __call__(self, y: float, reference: float) -> float:
        error = y - reference
        u = min(
            max(-float(self._gain[:5] @ self._state) - self._gain[5] * self._integral, -4.0), 5.9
        )
        self._integral += error * DT
        self._state = self._a @ self._state + self._b * u + self._kalman * error
        return GRAVITY_VOLTAGE + u + self._friction * math.tanh(u / 0.005)
