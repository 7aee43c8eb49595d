"""The model's response to recorded voltage, cut into segments that each start afresh."""

import cmath
import math

import numpy as np
from scipy.signal import lfilter

from powerctl_ros.control.model import Array

from .model import RigModel


def actuator_path(model: RigModel, voltage: Array, position: Array, dt: float) -> Array:
    """z, driven by the voltage and by the spring to the measured load, with sticking friction."""
    # Over a few periods the spring is at rest on average, which tells where z began.
    n = min(round(3 * math.tau / model.omega / dt), len(voltage))
    weights, guess = np.hanning(n + 2)[1:-1], float(position[: n // 3 + 1].mean())
    stretch = position[:n] - _path_from(guess, model, voltage[:n], position[:n], dt)
    return _path_from(
        guess + float(stretch @ weights / weights.sum()), model, voltage, position, dt
    )


def _path_from(z: float, model: RigModel, voltage: Array, position: Array, dt: float) -> Array:
    ticks = np.arange(len(voltage))
    # Each step goes from one sample to the next, so its drive is taken half a step on.
    delayed = np.interp(ticks + 0.5 - model.delay / dt, ticks, voltage)
    pulled = model.coupling * np.interp(ticks + 0.5, ticks, position)
    keep = math.exp(-dt / model.lag)
    drives = (1 - keep) * (model.speed_gain * (delayed - model.gravity_voltage) + pulled)
    friction = (1 - keep) * model.speed_gain * model.friction_voltage
    pull, half = (1 - keep) * model.coupling, dt / 2
    # Share of a step's travel that is made at the speed with which the step began.
    early = dt * (model.lag / dt - keep / (1 - keep))
    speed, path = 0.0, []
    for drive in drives.tolist():
        path.append(z)
        new = keep * speed + drive - pull * (z + half * speed)
        new = new - friction if new > friction else new + friction if new < -friction else 0.0
        z += early * speed + (dt - early) * new
        speed = new
    return np.array(path)


class Segments:
    """Equal stretches of a record. Within each, the load's state at the start is left free.

    An almost undamped mode never forgets an error, so one simulation over the whole record
    would fit only if it were right from the start.
    """

    def __init__(self, samples: int, length: int, dt: float) -> None:
        self.count, self._length, self._dt = samples // length, length, dt
        self._rows = np.arange(self.count)

    def leave_out(self, spoilt: np.ndarray) -> bool:
        """Drop the segments that `spoilt` marks. False if fewer than four would be left."""
        if enough := bool((~spoilt).sum() >= 4):
            self._rows, self.count = self._rows[~spoilt], int((~spoilt).sum())
        return enough

    def cut(self, signal: np.ndarray) -> Array:
        """One row for each segment."""
        whole = len(signal) // self._length
        return signal[: whole * self._length].reshape(whole, self._length)[self._rows]

    def ringing(self, path: Array, omega: float, decay: float) -> np.ndarray:
        """Complex; its imaginary part is the load's answer to the actuator's `path`."""
        rows = self.cut(path)
        turn = cmath.exp(complex(-decay, omega) * self._dt)
        gain = self._dt / 2 * (omega + decay**2 / omega)
        result: np.ndarray = lfilter([gain, gain * turn], [1, -turn], rows - rows[:, :1], axis=1)
        return result

    def forced(self, rows: Array, *poles: complex) -> Array:
        """`rows` without what a constant and the free ringing of `poles` could explain."""
        waves = [np.exp(pole * self._dt * np.arange(self._length)) for pole in poles]
        parts = [part for wave in waves for part in (wave.real, wave.imag)]
        basis, _ = np.linalg.qr(np.array([np.ones(self._length), *parts]).T)
        result: Array = rows - (rows @ basis) @ basis.T
        return result
