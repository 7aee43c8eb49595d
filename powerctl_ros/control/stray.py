"""Samples of one fixed value, which a second publisher mixes into a sensor's stream."""

import math

_CLEAR = 5.0  # times the signal's own steps, by which a stray sample stands out
_PROOF = 3  # excursions to the same value
_LONGEST_RUN = 200  # samples; after that the signal itself has gone there


class StrayValue:
    """Learns the value from excursions to it: a jump there, and straight back."""

    def __init__(self) -> None:
        self.value = math.nan
        self.rejected = 0
        self._before = self._last = self._suspect = math.nan
        self._finest = math.inf
        self._excursions = self._run = 0

    def rejects(self, y: float) -> bool:
        """Whether `y` is a stray."""
        last = self._last
        if y == self.value and abs(y - last) > _CLEAR * self._finest and self._run < _LONGEST_RUN:
            self._run += 1
            self.rejected += 1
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
                    self.value = last
            elif before != self._suspect:
                self._suspect, self._excursions = last, 1
        return False
