"""When a machine's filter sends a belief: twice a period while it rings, and at a change."""

import cmath
import math

from ..signals import KEEP_ALIVE, Belief
from . import constants
from .expectation import Expectation


class Trigger:
    """A belief is due early if the swing is far from what the last one and the pushes predict."""

    def __init__(self) -> None:
        self._looked_at = self._sent_at = -math.inf
        self._foreseen, self._push = 0j, 0.0
        self._planned = 0.0  # the size of the demand that was last sent
        self._acted = True

    def looks(self, now: float, width: float) -> bool:
        """Whether `is_due` is worth asking now, which is at every other block of that `width`."""
        return now - self._looked_at > 1.5 * width

    def is_due(self, now: float, belief: Belief, expected: Expectation, rings: bool) -> bool:
        """Whether to send this `belief`."""
        pole, acts, demand = belief.model.poles[0], belief.state.acts, expected.demands[0]
        period, since = math.tau / pole.imag, now - self._sent_at
        half = cmath.exp(pole * min(now - self._looked_at, period) / 2)
        self._foreseen = (self._foreseen * half + belief.push - self._push) * half
        self._looked_at, self._push = now, belief.push
        noise = constants.SURE * belief.uncertainty / expected.gain
        is_news = abs(demand - self._foreseen) > constants.NEWS * self._planned + noise
        if not ((acts and rings) or self._planned or belief.push):
            wait = KEEP_ALIVE
        else:
            wait = period / constants.KNOTS if is_news and acts else period / 2
        if is_due := since >= wait or acts != self._acted:
            self._sent_at, self._acted = now, acts
            self._foreseen, self._planned = demand, abs(demand) * (acts and rings)
        return is_due
