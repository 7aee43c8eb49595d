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
    """The state `x` and its covariance `P`.

    `gusts` is the variance that force / omega gains in a radian, and `noise` that of a reading
    beyond what the front end measures. `score` is minus twice the log-likelihood.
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
        """That the machine is exactly `model`, and at rest."""
        layout = Layout(len(model.poles) + 1)
        made = cls(layout, np.zeros(layout.size), np.zeros((layout.size,) * 2), model.delay)
        made.x[[STATIC, RIGID]] = model.static_gain(), model.gain
        made.poles[:] = *model.poles, model.poles[-1]
        made.gains[:-1] = np.divide(model.residues, model.poles)
        return made

    @property
    def swings(self) -> Value:
        """A view of them, which can be written to."""
        return self.x[self.layout.swing].view(complex)

    @property
    def gains(self) -> Value:
        """A view, like `swings`."""
        return self.x[self.layout.gain].view(complex)

    @property
    def poles(self) -> Value:
        """A view, like `swings`."""
        return self.x[self.layout.pole].view(complex)

    @property
    def in_use(self) -> Value:
        """For each mode, whether it is not spare."""
        return self.variances(self.layout.pole) > 0

    @property
    def rms_gain(self) -> float:
        """Of the first mode, with its error."""
        return math.sqrt(abs(self.gains[0]) ** 2 + self.variances(self.layout.gain)[0])

    @property
    def is_reached(self) -> Value:
        """For each mode, whether the input has surely been seen to move it."""
        return significance(self.gains, self.variances(self.layout.gain)) > 0.5

    def variances(self, part: slice) -> Value:
        """Of each complex number in that `part` of the layout."""
        return paired(self.P.diagonal()[part])

    def model(self, gains: Value, kept: Value, leak: float) -> Model:
        """With these `gains` for the modes that are `kept`. A `Model` has no `direct` term."""
        poles, (static, rigid) = self.poles[kept], self.x[[STATIC, RIGID]].tolist()
        model = Model(poles.tolist(), (gains[kept] * poles).tolist(), rigid, leak)
        model.delay, model.feedthrough = float(self.delay), static - model.static_gain()
        return model

    def copy(self) -> "Hypothesis":
        """One that can be changed by itself."""
        return dataclasses.replace(self, x=self.x.copy(), P=self.P.copy())

    def forget(self, part: Part) -> None:
        """Make a `part` of the state exactly zero."""
        self.x[part], self.P[part], self.P[:, part] = 0.0, 0.0, 0.0

    def adopt(self, other: "Hypothesis", *parts: slice) -> None:
        """Take `parts` of the state from `other`, each with its covariance."""
        for part in parts:
            self.forget(part)
            self.x[part], self.P[part, part] = other.x[part], other.P[part, part]

    def doubt(self, part: Part, errors: Value) -> None:
        """Add independent `errors` to a `part` of the state."""
        np.einsum("ii->i", self.P)[part] += np.square(errors)

    def doubt_together(self, part: slice, errors: Value) -> None:
        """Add `errors` that are all one unknown number times those given."""
        self.P[part, part] += np.outer(errors, errors)

    def doubt_swings(self, error: float) -> None:
        """Of each mode that is in use."""
        self.doubt(self.layout.swing, np.repeat(error * self.in_use, 2))

    def doubt_offset(self, error: float) -> None:
        """The offset may be off by `error`, and drift by as much in a period."""
        self.doubt([OFFSET, DRIFT], [error, error * self.poles[0].imag / math.tau])

    def doubt_gains(self, errors: Value) -> None:
        """Of the modes that are in use, and as much as of the first in the rigid part."""
        omega, errors = self.poles[0].imag, errors * self.in_use
        self.doubt(self.layout.gain, np.repeat(errors, 2))
        self.doubt([STATIC, RIGID, DIRECT], errors[0] * np.array([1, omega, 1 / omega]))

    def doubt_poles(self, shares: Value) -> None:
        """By `shares` of their frequencies. A spare mode is thereby put to use."""
        errors = np.outer(shares * self.poles.imag, [constants.DAMPING_ERROR, 1.0])
        self.doubt(self.layout.pole, errors.ravel())
