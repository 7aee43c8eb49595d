"""One explanation of a machine's readings: the state of one filter, and where each part of it is.

With u the input one `delay` ago, y the reading, and omega the first mode's frequency:

    swing[k]' = pole[k] swing[k] + gain[k] u'     (+ force, on the first mode)
    force'    = -omega force in gusts, and otherwise i omega force
    speed'    = rigid u' - leak speed
    offset'   = drift + speed + static u'
    y         = sum(Re swing) + offset + direct u'

A swing counts from the rest that the input asks for, and only the input's slope drives the state.
So nothing grows with the distance travelled. The complex gain holds the sign, the unit and the
phase of the whole path from push to reading. The last mode is spare until an event gives it a use.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ..model import Array, Model, Value
from . import constants

FORCE = slice(0, 2)
OFFSET, DRIFT, SPEED, STATIC, RIGID, DIRECT, _MODES = range(2, 9)

Part = slice | list[int]


class Layout:
    """The slices of a state with so many `modes`. Each complex number is a pair of real ones."""

    def __init__(self, modes: int) -> None:
        self.modes, self.size = modes, _MODES + 6 * modes
        parts = [slice(_MODES + 2 * k * modes, _MODES + 2 * (k + 1) * modes) for k in range(3)]
        self.gain, self.swing, self.pole = parts
        self.spare = [part.stop - k for part in parts for k in (2, 1)]
        self.path = slice(STATIC, self.gain.stop)  # all that scales with the path's gain


def paired(variances: Value) -> Value:
    """The variances of complex numbers, from those of their two parts."""
    return variances[..., ::2] + variances[..., 1::2]


def significance(values: Value, variances: Value) -> Value:
    """Near 1 for complex `values` that stand out from their errors, and near 0 for the others."""
    power = abs(values) ** 2
    return power / (power + constants.SURE**2 * variances + np.finfo(float).tiny)


@dataclass
class Hypothesis:
    """The state `x` of one filter, and its covariance `P`.

    `gusts` is the process noise of the force: the variance that force / omega gains in a radian.
    `noise` is the variance of a reading beyond what the front end measures. `score` is minus twice
    the log-likelihood.
    """

    layout: Layout
    x: Array
    P: Array
    delay: float
    gusts: float = 0.0
    noise: float = 0.0
    score: float = 0.0

    @classmethod
    def of(cls, model: Model) -> "Hypothesis":
        """The hypothesis that the machine is exactly `model`, and at rest."""
        layout = Layout(len(model.poles) + 1)
        made = cls(layout, np.zeros(layout.size), np.zeros((layout.size,) * 2), model.delay)
        made.x[[STATIC, RIGID]] = model.static_gain(), model.gain
        made.poles[:] = *model.poles, model.poles[-1]
        made.gains[:-1] = np.divide(model.residues, model.poles)
        return made

    @property
    def swings(self) -> Value:
        """The modes' complex swings, as a view of `x` that can be written to."""
        return self.x[self.layout.swing].view(complex)

    @property
    def gains(self) -> Value:
        """The modes' complex gains, as a view of `x`."""
        return self.x[self.layout.gain].view(complex)

    @property
    def poles(self) -> Value:
        """The modes' poles, as a view of `x`."""
        return self.x[self.layout.pole].view(complex)

    @property
    def in_use(self) -> Value:
        """For each mode, whether it is not spare."""
        return self.variances(self.layout.pole) > 0

    @property
    def rms_gain(self) -> float:
        """The first mode's gain, as the root of its expected square."""
        return math.sqrt(abs(self.gains[0]) ** 2 + self.variances(self.layout.gain)[0])

    @property
    def is_reached(self) -> Value:
        """For each mode, whether the input has surely been seen to move it."""
        return significance(self.gains, self.variances(self.layout.gain)) > 0.5

    def variances(self, part: slice) -> Value:
        """The variance of each complex number in that `part` of the layout."""
        return paired(self.P.diagonal()[part])

    def model(self, gains: Value, kept: Value, leak: float) -> Model:
        """A `Model` of the modes that are `kept`, with these `gains` and no `direct` term."""
        poles, (static, rigid) = self.poles[kept], self.x[[STATIC, RIGID]].tolist()
        model = Model(poles.tolist(), (gains[kept] * poles).tolist(), rigid, leak)
        model.delay, model.feedthrough = float(self.delay), static - model.static_gain()
        return model

    def copy(self) -> "Hypothesis":
        """A copy that shares no array with this one."""
        return dataclasses.replace(self, x=self.x.copy(), P=self.P.copy())

    def forget(self, part: Part) -> None:
        """Make a `part` of the state exactly zero."""
        self.x[part], self.P[part], self.P[:, part] = 0.0, 0.0, 0.0

    def adopt(self, other: "Hypothesis", *parts: slice) -> None:
        """Take `parts` of the state from `other`, each with its covariance."""
        for part in parts:
            self.forget(part)
            self.x[part], self.P[part, part] = other.x[part], other.P[part, part]

    def add_errors(self, part: Part, errors: Value) -> None:
        """Add independent standard `errors` to the covariance of a `part` of the state."""
        np.einsum("ii->i", self.P)[part] += np.square(errors)

    def add_common_error(self, part: slice, errors: Value) -> None:
        """Add fully correlated `errors` to the covariance of a `part` of the state."""
        self.P[part, part] += np.outer(errors, errors)

    def add_swing_error(self, error: float) -> None:
        """Add a standard `error` to the swing of each mode that is in use."""
        self.add_errors(self.layout.swing, np.repeat(error * self.in_use, 2))

    def add_offset_error(self, error: float) -> None:
        """The offset may be off by `error`, and drift by as much in a period."""
        self.add_errors([OFFSET, DRIFT], [error, error * self.poles[0].imag / math.tau])

    def add_gain_errors(self, errors: Value) -> None:
        """Add standard `errors` to the modes' gains, and the first of them to the rigid part's."""
        omega, errors = self.poles[0].imag, errors * self.in_use
        self.add_errors(self.layout.gain, np.repeat(errors, 2))
        self.add_errors([STATIC, RIGID, DIRECT], errors[0] * np.array([1, omega, 1 / omega]))

    def add_pole_errors(self, shares: Value) -> None:
        """Add errors that are `shares` of the frequencies. That puts a spare mode to use."""
        errors = np.outer(shares * self.poles.imag, [constants.DAMPING_ERROR, 1.0])
        self.add_errors(self.layout.pole, errors.ravel())
