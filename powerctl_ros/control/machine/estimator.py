"""A multiple-model estimator: an extended Kalman filter for each hypothesis, in one batch.

hypothesis.py has the model, which is linear in all but the poles.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model import Array, Value
from . import constants
from .hypothesis import (
    DIRECT,
    DRIFT,
    FORCE,
    OFFSET,
    RIGID,
    SPEED,
    STATIC,
    Hypothesis,
    paired,
    significance,
)

_FIELDS = ("x", "P", "delay", "gusts", "noise", "score")  # a hypothesis's, as arrays here
_HISTORY = ("age", "slope", "_steady", "_last")  # which a branch inherits


class Innovations(NamedTuple):
    """Each filter's `error` of the reading, its `variance`, and its covariance with the state."""

    error: Array
    variance: Array
    shared: Array


class Estimator:
    """Each array has a row for each filter: `x` is (filters, n), and `P` (filters, n, n).

    `age` counts the periods since a filter's last event.
    """

    def __init__(self, first: Hypothesis) -> None:
        self.layout = layout = first.layout
        self.x, self.P, self.delay = (
            np.array([first.x]),
            np.array([first.P]),
            np.array([first.delay]),
        )
        self.gusts, self.noise, self.score, self.age = np.zeros((4, 1))
        self.slope, self._steady = np.zeros((2, 1))  # of the input, and that slope's recent mean
        self._last = np.zeros(1)  # normalised innovation
        self._identity = np.eye(layout.size)
        self._real = np.arange(layout.gain.start, layout.size, 2).reshape(3, -1)  # of each part
        self._sensed = self._identity[[OFFSET, *self._real[1]]].sum(axis=0)

    @property
    def best(self) -> int:
        """The row of the likeliest filter."""
        return int(self.score.argmin())

    def weights(self) -> Array:
        """The probability of each filter."""
        weights: Array = np.exp((self.score.min() - self.score) / 2)
        weights /= weights.sum()
        return weights

    def hypothesis(self, row: int) -> Hypothesis:
        """One filter. Its `x` and `P` are views."""
        return Hypothesis(self.layout, *(getattr(self, name)[row] for name in _FIELDS))

    def modes(self, part: slice) -> Value:
        """A view of that `part` of the layout, as (filters, modes) complex numbers."""
        return self.x[:, part].view(complex)

    def variances(self, part: slice) -> Value:
        """The variance of each complex number in that `part` of the layout."""
        return paired(self.P.diagonal(0, 1, 2)[:, part])

    def add(self, branches: Sequence[Hypothesis]) -> None:
        """Take branches of the likeliest filter."""
        parents, count = [self.best] * len(branches), len(self.x)
        for name in _HISTORY:
            setattr(self, name, np.append(old := getattr(self, name), old[parents]))
        for name in _FIELDS * bool(branches):
            new = [getattr(branch, name) for branch in branches]
            setattr(self, name, np.concatenate([getattr(self, name), new]))
        self.age[count:] = 0.0

    def predict(self, seconds: float, slope: Array, leak: float, variance: float) -> None:
        """Advance by so many `seconds`, in which each filter's input has its `slope`.

        `variance` is that of a reading.
        """
        x, layout = self.x, self.layout
        gain, swing, pole = map(self.modes, (layout.gain, layout.swing, layout.pole))
        turned, turn, force = seconds * pole.imag[:, 0], np.exp(pole * seconds), self.modes(FORCE)
        driven, spin = (
            (turn - 1) / pole * slope[:, None],
            np.exp(turned * np.where(self.gusts, -1, 1j)),
        )
        force *= spin[:, None]
        swing[:] = turn * swing + gain * driven
        swing[:, :1] += seconds * force
        # A swing that may be noise teaches nothing of its pole.
        heard = significance(swing, self.variances(layout.swing))

        F, first = np.repeat(self._identity[None], len(x), axis=0), layout.swing.start
        _put_complex(
            F, self._real[1], self._real, np.stack([driven, turn, seconds * swing * heard], 1)
        )
        _put_complex(F, np.array([FORCE.start, first]), FORCE.start, np.outer(spin, [1, seconds]))
        kept, once, twice = _integrals(leak, seconds)
        F[:, SPEED, SPEED], F[:, SPEED, RIGID] = kept, once * slope
        F[:, OFFSET, DRIFT], F[:, OFFSET, SPEED] = seconds, once
        F[:, OFFSET, STATIC], F[:, OFFSET, RIGID] = seconds * slope, twice * slope
        x[:, OFFSET:STATIC] = (F[:, OFFSET:STATIC] @ x[:, :, None])[:, :, 0]

        self.P = F @ self.P @ F.transpose(0, 2, 1)
        self.slope, self.age = slope, self.age + turned / math.tau
        self._add_drifts(turned, heard, variance)
        self._add_input_error(turned)

    def innovations(self, reading: float, variance: float, limit: float) -> Innovations:
        """Each filter's innovation for a `reading` of that `variance`; `limit` bounds the push."""
        gain, swing = (
            abs(self.modes(part)[:, 0]) for part in (self.layout.gain, self.layout.swing)
        )
        sensed = self._sensed + self.slope[:, None] * self._identity[DIRECT]
        shared = (self.P @ sensed[:, :, None])[:, :, 0]
        own = np.maximum((sensed * shared).sum(axis=1), 0.0)
        least = (constants.LEAST_ERROR * (limit * gain + swing)) ** 2
        error = reading - (sensed * self.x).sum(axis=1)
        return Innovations(error, own + variance + self.noise + least, shared)

    def correct(self, innovations: Innovations) -> None:
        """The Kalman update. Each filter is scored by Student's t, which tolerates an outlier."""
        error, variance, shared = innovations
        degrees, gain = constants.NIS_ALARM, shared / variance[:, None]
        self.score += np.log(variance) + (degrees + 1) * np.log1p(error**2 / variance / degrees)
        self.x += gain * error[:, None]
        self.P = (self.P + self.P.transpose(0, 2, 1)) / 2 - gain[:, :, None] * shared[:, None]

    def adapt(self, innovations: Innovations, variance: float) -> None:
        """Adapt the noise levels: correlated innovations mean gusts, and alternating ones noise."""
        now = innovations.error / np.sqrt(innovations.variance)
        now, usual = now.clip(-constants.SURE, constants.SURE), 1 + constants.CALMING
        self.gusts *= np.exp(((now + self._last) ** 2 / 2 - usual) / constants.BLOCKS)
        excess = ((now - self._last) ** 2 / 2 - usual) / constants.BLOCKS
        self.noise, self._last = np.maximum(self.noise + excess * (self.noise + variance), 0.0), now

    def prune(self) -> None:
        """Drop the least likely filters. A new one gets a period to make up for its log prior."""
        self.score -= self.score.min()
        rows = np.flatnonzero(self.score * np.minimum(self.age, 1.0) ** 2 < constants.HOPELESS)
        if len(rows) < len(self.x) or len(rows) > constants.FILTERS:
            rows = rows[self.score[rows].argsort()[: constants.FILTERS]]
            for name in _FIELDS + _HISTORY:
                setattr(self, name, getattr(self, name)[rows])

    def _add_drifts(self, turned: Array, heard: Array, variance: float) -> None:
        """Process noise, for so many radians."""
        layout = self.layout
        gain, swing, pole = map(self.modes, (layout.gain, layout.swing, layout.pole))
        omega, in_use = pole.imag[:, 0], self.variances(layout.pole) > 0
        faster, ringing = pole.imag / pole.imag[:, :1], swing + gain * self._steady[:, None] / pole
        shaken = self.gusts[:, None] * (faster > 1) / faster**4  # the force moves only the first
        modes = (
            constants.DRIFT**2 * abs(gain) ** 2 * heard,
            (constants.DRIFT**2 * (abs(ringing) ** 2 * faster + variance) + shaken) * in_use,
            (constants.POLE_DRIFT * pole.imag) ** 2 * heard,
        )
        drift = np.zeros_like(self.x)
        drift[:, layout.gain.start :] = np.concatenate(modes, axis=1).repeat(2, axis=1)
        drift[:, layout.pole][:, ::2] *= constants.DAMPING_ERROR**2
        drift[:, FORCE] = abs(constants.DRIFT * self.modes(FORCE)) ** 2
        drift[:, FORCE] += (self.gusts * omega**2)[:, None]
        drift[:, OFFSET] = constants.DRIFT**2 * variance
        drift[:, DRIFT] = drift[:, OFFSET] * (omega / math.tau) ** 2
        np.einsum("kii->ki", self.P)[:] += turned[:, None] * drift

    def _add_input_error(self, turned: Array) -> None:
        """A drive follows a change of slope only roughly, and the error acts as the input does."""
        x, layout = self.x, self.layout
        unsteady = (self.slope - self._steady) / x[:, layout.pole.start + 1]
        self._steady = self._steady + (self.slope - self._steady) * np.minimum(turned, 1.0)
        effect = np.zeros_like(x)
        effect[:, layout.swing] = x[:, layout.gain]
        effect[:, [OFFSET, SPEED]] = x[:, [STATIC, RIGID]]
        effect *= (constants.INPUT_ERROR * unsteady * np.sqrt(turned))[:, None]
        self.P += effect[:, :, None] * effect[:, None]


def _put_complex(F: Array, rows: Value, columns: Value, factors: Value) -> None:
    """Make the complex numbers at `rows` depend on those at `columns`, by the `factors`."""
    F[:, rows, columns] = F[:, rows + 1, columns + 1] = factors.real
    F[:, rows + 1, columns], F[:, rows, columns + 1] = factors.imag, -factors.imag


def _integrals(leak: float, seconds: float) -> tuple[float, float, float]:
    """exp(-leak t) after so many `seconds`, and its first and second integral."""
    if leak * seconds < 1e-6:
        return 1.0, seconds, seconds**2 / 2
    once = -math.expm1(-leak * seconds) / leak
    return 1 - leak * once, once, (seconds - once) / leak
