"""The supervisor's limits. They need no gain of the machine, and no filter can lift them.

1. Pushes start small. They double each time that the swing has fallen under them.
2. If the swing grows under them, or will not fall, they pause. That is a strike, unless the pause
   shows that something else shakes the machine. Growth and strikes halve them. Strikes stop them,
   and so does a filter's finding that they do nothing, if it lasts as long.
3. They stop beyond a ceiling, in moves too. With none given, a swing far beyond any that they have
   damped counts as growth, even in a move.
"""

import math
from typing import NamedTuple

from ..constants import (
    CEILING,
    CHANGE,
    DAMPED,
    FIRST,
    MEMORY,
    SHAKEN,
    SLIGHT,
    STRIKES,
    TRIAL,
    UNFELT,
)

FED = "the pushes feed the swing; check the sign, the delay, the drive's gain and the frequency"
TOO_WIDE = "the swing passed estimator.swing_max = {:g}; check the machine, and the sensor's unit"
UNHEARD = "the sensor does not answer the pushes; check its axis, and the drive"


class Seen(NamedTuple):
    """What the supervisor measures: the `swing`, its `noise`, and the `widest` at any frequency.

    `push` is the size of the recent pushes, and `stir` how much the user's own commands excite the
    machine. Both are shares of the largest push.
    """

    swing: float
    noise: float
    widest: float
    push: float
    stir: float
    is_unfelt: bool = False


class Limits:
    """`allowed` is a share of the largest push. `failure` says why they have stopped, if they have.

    Times are in periods. `decay` is the logarithmic decrement of a swing that is left alone.
    """

    def __init__(self, ceiling: float, decay: float, learns: bool) -> None:
        """Under a law that `learns` nothing, pushes cannot improve, so they count twice."""
        self._ceiling, self._decay, self._severity = ceiling, decay, 1 if learns else 2
        self.allowed, self.failure = 0.0, ""
        self.pause: list[float] = []  # the time of its start, and the swings in its second half
        self._share = self._strikes = self._cuts = self._unfelt = 0.0
        self._low = self._high = 0.0  # the lowest and the highest swing under these pushes
        self._excused = 0.0  # the highest that was not their doing
        self._damped = self._stalled = 0.0  # the highest that they helped; one too low to damp
        self._now = self._began = self._fell_at = 0.0
        self._patience, self._has_grown, self._cause = TRIAL, False, UNHEARD

    def step(self, periods: float, seen: Seen) -> None:
        """Take what is `seen` so many `periods` after the last call."""
        self._now += periods
        self._low *= math.exp(-periods * self._decay)
        self._excused *= math.exp(-periods / MEMORY)
        is_still = seen.swing < max(seen.noise, DAMPED * self._excused)
        forgiven = periods / (TRIAL if is_still else MEMORY)
        self._strikes, self._cuts = max(self._strikes - forgiven, 0), max(self._cuts - forgiven, 0)
        self._count_unfelt(periods, seen.is_unfelt, is_still or seen.swing < self._stalled)
        if 0.0 < self._ceiling < seen.widest:
            self.failure = TOO_WIDE.format(self._ceiling)
        elif self._unfelt > (STRIKES + 1) * 2 * TRIAL:
            self._give_up(seen.swing, UNHEARD)
        elif self.pause:
            self._watch(seen)
        elif is_still or seen.push < SLIGHT / 2 ** math.ceil(self._cuts):
            self._patience = TRIAL if is_still else self._patience
            self._begin(seen.swing)
        else:
            self._try(seen)
        # A push may always be as large as what the user's own commands are doing.
        share = max(self._share, min(seen.stir, 1.0) / self._severity) / 2 ** math.ceil(self._cuts)
        if seen.is_unfelt and self._unfelt > 1.0:  # such pushes may well move another axis
            share = min(share, UNFELT)
        self.allowed = 0.0 if self.pause or self._high < self._stalled else share

    def _count_unfelt(self, periods: float, is_unfelt: bool, is_small: bool) -> None:
        if is_unfelt and is_small:  # a dead band may be the cause, so a larger swing gets a trial
            self._unfelt = max(self._unfelt - periods, -TRIAL)
        else:
            self._unfelt = self._unfelt + periods if is_unfelt else max(self._unfelt - periods, 0.0)

    def _begin(self, swing: float) -> None:
        self._low = self._high = swing
        self._excused, self._share = max(self._excused, swing), FIRST / self._severity
        self._began = self._fell_at = self._now

    def _try(self, seen: Seen) -> None:
        swing, self._high = seen.swing, max(self._high, seen.swing)
        is_usual = self._ceiling or swing < CEILING * (self._damped or math.inf)
        # A new swing takes a while to show its size, and what a move does is not the pushes' doing.
        if self._now < self._began + TRIAL / 2 or (seen.stir > SLIGHT and is_usual):
            self._low, self._excused = max(self._low, swing), max(self._excused, swing)
        if swing < self._low / CHANGE:
            self._credit(swing)
        self._has_grown = swing > CHANGE * self._excused + seen.noise
        if self._has_grown or self._now > self._fell_at + self._patience:
            self.pause = [self._now]

    def _credit(self, swing: float) -> None:
        self._share, self._low, self._fell_at = min(2 * self._share, 1.0), swing, self._now
        self._damped = max(self._damped, self._high)

    def _watch(self, seen: Seen) -> None:
        """Judge a pause by its second half, since the last pushes are still acting in the first."""
        if self._now > self.pause[0] + TRIAL / 2:
            self.pause.append(seen.swing)
        if self._now < self.pause[0] + TRIAL:
            return
        swings, self.pause = self.pause[1:], []
        if max(swings) < self._low / CHANGE:  # the last pushes have helped after all
            self._credit(seen.swing)
            return
        usual = (SHAKEN + self._decay * TRIAL / 2) * max(swings)
        is_strike = max(swings) - min(swings) <= usual and seen.stir < SLIGHT
        self._patience = TRIAL if is_strike else min(2 * self._patience, MEMORY / 2)
        self._cause = FED if self._has_grown else self._cause if self._strikes else UNHEARD
        self._strikes += self._severity * is_strike
        self._cuts += self._severity * (is_strike or self._has_grown)
        if self._strikes > STRIKES:
            self._give_up(seen.swing, self._cause)
        self._begin(seen.swing)

    def _give_up(self, swing: float, cause: str) -> None:
        if swing < self._damped / 2:
            # As in a dead band, only small pushes may be lost. So wait for a larger swing.
            self._stalled, self._strikes, self._cuts, self._unfelt = 2 * swing, 0.0, 0.0, 0.0
        else:
            self.failure = cause
