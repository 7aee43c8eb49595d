"""The filters' joint prediction, for the time at which a new push would first be felt."""

import math

import numpy as np

from ..inputs import InputHistory
from ..model import Value
from ..signals import Belief, DamperState
from . import constants
from .estimator import Estimator
from .hypothesis import OFFSET, significance
from .learner import Learner


def forecast(
    learner: Learner, estimator: Estimator, now: float, inputs: InputHistory, commands: InputHistory
) -> Belief:
    """The moments of each mode's swing s and gain b over all filters, and the likeliest's poles."""
    layout, w, best = estimator.layout, estimator.weights(), estimator.hypothesis(estimator.best)
    b, s, p = map(estimator.modes, (layout.gain, layout.swing, layout.pole))
    base, slope = _command_line(commands, now, learner.period / constants.KNOTS)
    push = inputs.value - commands.value

    # Each filter's swing becomes turn s + flying b, about its rest under that slope.
    spans = now - learner.time + estimator.delay
    ago = np.linspace(1.0, 0.0, constants.KNOTS)[:, None] * spans
    felt = learner.felt(inputs, now - ago)
    felt[-1] = base + push
    carried = np.exp(p * (ago[1:] + ago[:-1])[:, :, None] / 2)
    flying = ((felt[1:] - felt[:-1])[:, :, None] * carried).sum(axis=0) + slope / p
    turn = np.exp(p * spans[:, None])
    s, gain_variance = turn * s + flying * b, estimator.variances(layout.gain)

    # A further mode's swing may be noise, and a new one's may be beyond the pushes' reach.
    errors = best.variances(layout.swing)
    counts = np.append(1.0, significance(w @ s, errors)[1:])
    counts[-1] *= significance(best.gains[-1], best.variances(layout.gain)[-1])
    counts *= best.poles.imag < constants.KNOTS / 2 * best.poles[0].imag  # which ramps can follow
    swing, gain = counts * (w @ s), w @ b
    product = s.conj() * b + turn.conj() * _covariances(estimator) + flying.conj() * gain_variance
    square = _with_caution(w @ (abs(b) ** 2 + gain_variance), learner)

    kept, model = best.in_use, best.model(gain, best.in_use, learner.model.leak)
    model.offset = base
    return Belief(
        DamperState.UNRESPONSIVE if learner.is_unresponsive else DamperState.DAMPING,
        model,
        rigid=float(best.x[OFFSET]),
        modes=(swing[kept] + model.at_rest(push, slope)).tolist(),
        uncertainty=math.sqrt(max(errors[0], 0.0)),
        reading=float(best.x[OFFSET] + best.swings.real.sum()),
        base=base,
        push=push,
        slope=slope,
        gain_variances=tuple(np.maximum(square - abs(gain) ** 2, 0.0)[kept].tolist()),
        covariances=(counts * (w @ product) - swing.conj() * gain)[kept].tolist(),
    )


def _command_line(commands: InputHistory, now: float, width: float) -> tuple[float, float]:
    """The command and its slope, from its last two means, since its steps may come unevenly."""
    if commands.changed_at <= now - width:
        return commands.value, 0.0
    earlier, later = commands.means(now - width * np.array([2.0, 1.0, 0.0])).tolist()
    return later + (later - earlier) / 2, (later - earlier) / width


def _covariances(estimator: Estimator) -> Value:
    """The covariance of each mode's conj(s) and b, in each filter."""
    block = estimator.P[:, estimator.layout.swing, estimator.layout.gain]
    (rr, ri), (ir, ii) = ([block[:, i::2, j::2].diagonal(0, 1, 2) for j in (0, 1)] for i in (0, 1))
    return rr + ii + 1j * (ri - ir)


def _with_caution(square: Value, learner: Learner) -> Value:
    """The mean square gains, raised for three errors that no filter's covariance holds.

    Pushes that seem weak may become as strong again as they once were. While alarms follow each
    other, no hypothesis can be trusted. And lasting gusts may in truth be another damper's answer
    to our own pushes.
    """
    if learner.trusted:
        square[0] = max(square[0], abs(constants.WEAKEST * learner.trusted.gains[0]) ** 2)
    gusty = min(learner.gusty / constants.TRIAL, 1.0) ** 2
    return square * (1 + (learner.alarms / constants.UNSETTLED) ** 2 + constants.GUSTY * gusty)
