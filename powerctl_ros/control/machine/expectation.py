"""The expected cost of a belief whose gains are uncertain, as that of one whose gains are 1.

If pushes add b v to a swing s, then

    E |s + b v|^2 = E |b|^2 |v + demand|^2 + a constant,    demand = E[conj(b) s] / E |b|^2.

So the push that is asked for shrinks while b is unsure, with no rule for that. This is cautious
control; see also Kamaldar and Hoagg's adaptive harmonic control, arXiv:1608.02508.
"""

import math
from typing import NamedTuple

from ..signals import Belief
from . import constants


class Expectation(NamedTuple):
    """Each mode's demand and weight, and the `size` of the largest weighted swing.

    `gain` is the first mode's rms gain, which turns a push into a swing.
    """

    demands: list[complex]
    weights: list[float]
    size: float
    gain: float


def expectation_of(belief: Belief) -> Expectation:
    """What the planner needs of a `belief`."""
    model = belief.model
    swings = belief.ringing(belief.base + belief.push - model.offset)
    gains = [residue / pole for residue, pole in zip(model.residues, model.poles, strict=True)]
    variances, covariances = belief.gain_variances, belief.covariances
    squares = [abs(b) ** 2 + variance for b, variance in zip(gains, variances, strict=True)]
    demands, weights, sizes, first = [], [], [], squares[0]
    for s, b, variance, covariance in zip(swings, gains, variances, covariances, strict=True):
        square = abs(b) ** 2 + variance
        demand = (s.conjugate() * b + covariance).conjugate() / square if square else 0j
        # While a gain is unknown, only a push can teach it. The probes turn, so that they cancel.
        probe = constants.PROBE * s * math.sqrt(variance) * 1j ** (belief.sequence % 4)
        demands.append(max(demand, probe / square if square else 0j, key=abs))
        # An accelerometer overstates the fast modes, so none counts for more than the first.
        share = min(square / first, 1.0)
        weights.append(share * (1 + constants.FAINT) / (share + constants.FAINT))
        sizes.append(abs(s) * weights[-1] * math.sqrt(first / max(square, first)))
    return Expectation(demands, weights, max(sizes), math.sqrt(first))
