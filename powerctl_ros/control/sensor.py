"""From what a sensor sends to readings that a filter can take. It knows no model."""

import math

from .gate import LARGEST, REJECT, RESTART, SampleGate, Verdict
from .stray import StrayValue

_LONGEST_GAP = 60.0  # s; a sample with no reading that is further ahead has a wrong stamp


class Sensor:
    """Drops stray, late and non-finite samples, and unwraps an angle that wraps at `turn`.

    `reading` is that of the last good sample.
    """

    def __init__(self, turn: float = 0.0) -> None:
        self.turn = turn
        self.gate, self.stray = SampleGate(), StrayValue()
        self._time, self.reading = -math.inf, math.nan
        self._wrapped, self._turns = math.nan, 0.0

    def read(self, t: float, y: float) -> Verdict:
        """Take one sample."""
        if self.stray.rejects(y) or (verdict := self.gate.judge(t, y)) is REJECT:
            return REJECT
        if verdict is RESTART:
            self._wrapped = math.nan
        self._time, self.reading = t, self.unwrapped(y) if self.turn else y
        return verdict

    def unwrapped(self, y: float) -> float:
        """`y` with the turns that it has made so far."""
        if abs(y - self._wrapped) > self.turn / 2:
            self._turns -= self.turn * round((y - self._wrapped) / self.turn)
        self._wrapped = y
        return y + self._turns

    def is_lost(self, t: float, y: float) -> bool:
        """Whether a rejected sample says that time goes on with no reading."""
        ahead = 0.0 < t - self._time < _LONGEST_GAP or self._time == -math.inf
        if lost := ahead and abs(t) < LARGEST and not abs(y) < LARGEST:
            self._time = t
        return lost
