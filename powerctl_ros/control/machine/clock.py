"""Time as the samples' stamps tell it, for the parts that have no clock of their own."""

import math

from ..gate import ACCEPT, MISSED, RESTART, SampleGate

_REPEATS = 8  # stamps in a row that may fail to advance
_MOST_REPEATS = 100  # the same, in a loop that is faster than its sensor, however fast
_LEAST_STEP, _LONGEST_STEP = 1e-6, 60.0  # s


class SampleClock:
    """`time` never steps back, whatever the stamps do.

    `between_restarts` is the time between the last two occasions on which they started over, and
    `restarted_at` is the `time` of the last.
    """

    def __init__(self) -> None:
        self.time, self.restarted_at, self.between_restarts = 0.0, -math.inf, math.inf
        self._gate, self._stamp = SampleGate(), -math.inf
        self._repeats, self._usual = 0, (0, 0)

    @property
    def is_stuck(self) -> bool:
        """Whether the stamps have stopped advancing."""
        return self._repeats > min(max(_REPEATS, MISSED * min(self._usual)), _MOST_REPEATS)

    def tick(self, t: float) -> None:
        """Take the next stamp, which may be anything."""
        verdict, step = self._gate.judge(t, 0.0), t - self._stamp
        if verdict is ACCEPT and step >= _LEAST_STEP:
            self.time, self._stamp = self.time + min(step, _LONGEST_STEP), t
            self._repeats, self._usual = 0, (self._usual[1], self._repeats)
            return
        self._repeats += 1
        if verdict is RESTART:
            self._stamp = t
            if self._gate.restarts:
                self.restarted_at, self.between_restarts = self.time, self.time - self.restarted_at
