"""The sensor's front end, which each reading passes once. It knows no model."""

import math

from .gate import LARGEST

_CLEAR = 5.0  # times the signal's own steps, by which a stray sample stands out
_PROOF = 3  # excursions to the same value
_LONGEST_RUN = 200  # samples; after that the signal itself has gone there


class Sensor:
    """Drops the samples of a second publisher, and unwraps an angle that wraps at `turn`.

    Such a `stray` has one fixed value, which is learnt from jumps there and straight back.
    """

    def __init__(self, turn: float = 0.0) -> None:
        self.turn, self.stray, self.strays = turn, math.nan, 0
        self._wrapped, self._turns = math.nan, 0.0
        self._before = self._last = self._suspect = math.nan
        self._finest = math.inf
        self._excursions = self._run = 0

    def clean(self, y: float) -> float:
        """`y` with the turns that it has made so far; NaN if it is a stray."""
        if self._is_stray(y):
            self.strays += 1
            return math.nan
        if not (self.turn and abs(y) < LARGEST):
            return y
        if abs(y - self._wrapped) > self.turn / 2:
            self._turns -= self.turn * round((y - self._wrapped) / self.turn)
        self._wrapped = y
        return y + self._turns

    def _is_stray(self, y: float) -> bool:
        last = self._last
        if y == self.stray and abs(y - last) > _CLEAR * self._finest and self._run < _LONGEST_RUN:
            self._run += 1
            return True
        if y == last or y != y:
            return False
        before, self._before, self._last, self._run = self._before, last, y, 0
        step, across = abs(y - last), abs(y - before)
        if 0.0 < across < self._finest:
            self._finest = across
        if step > _CLEAR * across and step > _CLEAR * self._finest:
            if last == self._suspect:
                self._excursions += 1
                if self._excursions >= _PROOF:
                    self.stray = last
            elif before != self._suspect:
                self._suspect, self._excursions = last, 1
        return False
