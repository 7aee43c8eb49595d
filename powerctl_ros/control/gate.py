"""Which samples may change the controller's state."""

import enum
import math

_JUMP = 0.5  # s; a stamp that is earlier by more than this may start a new timeline
_CONFIRMATIONS = 3
LONGEST_GAP = 60.0  # s; a sample with no reading that is further ahead has a wrong stamp
LARGEST = 1e12  # beyond any real position or stamp, and far from overflow when squared
SILENCE = 0.1  # s without a fresh sample, after which a push ends
MISSED = 3.5  # samples that must be missing too, for a slow sensor


class Verdict(enum.Enum):
    """RESTART is the first good sample, and the first after time has started over."""

    REJECT = enum.auto()
    ACCEPT = enum.auto()
    RESTART = enum.auto()


REJECT, ACCEPT, RESTART = Verdict


def patience(spacing: float) -> float:
    """Seconds for which a push outlives samples that were so many seconds apart."""
    return max(SILENCE, MISSED * spacing)


class SampleGate:
    """Rejects and counts non-finite, repeated and late samples, and notices time starting over.

    A jump back to the very first stamp is a looping bag, and restarts at once. Any other jump
    must be confirmed by the samples after it, so that one stray stamp resets nothing.
    """

    def __init__(self) -> None:
        self.non_finite = 0
        self.out_of_order = 0
        self.restarts = 0
        self.last = -math.inf
        self._first = math.nan
        self._stray = 0.0
        self._strays = 0

    def judge(self, t: float, y: float) -> Verdict:
        """What to do with the reading `y`, stamped `t`."""
        if not (-LARGEST < y < LARGEST and -LARGEST < t < LARGEST):
            self.non_finite += 1
            return REJECT
        if t > self.last:
            if self.last == -math.inf:
                self._first = self.last = t
                return RESTART
            self.last = t
            self._strays = 0
            return ACCEPT
        if t < self.last - _JUMP:
            self._strays = self._strays + 1 if t > self._stray else 1
            self._stray = t
            if t == self._first or self._strays >= _CONFIRMATIONS:
                self._first = self.last = t
                self._strays = 0
                self.restarts += 1
                return RESTART
        self.out_of_order += 1
        return REJECT
