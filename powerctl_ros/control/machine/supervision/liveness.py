"""Whether a sensor is lost or frozen, or its stamps are broken."""

import collections
import math

from ..clock import SampleClock

LOST = "the sensor gives no reading; check its cable and its driver"
FROZEN = "the sensor's reading has stopped changing; check its driver"
_LIVELY = 2.5  # of the sensor's steps, by which it moved in the quarter period before it froze
_CALM = 10.0, 20.0  # periods and seconds, within both of which time must not start over again


def stamp_fault(clock: SampleClock, period: float) -> str:
    """What is wrong with the stamps that `clock` has taken, if anything."""
    if clock.is_stuck:
        return "the samples' stamps do not advance; check the sensor's driver and its clock"
    calm = max(_CALM[0] * period, _CALM[1])
    if max(clock.between_restarts, clock.time - clock.restarted_at) < calm:
        return "the samples' stamps jump back and forth; check how the sensor's driver fills them"
    return ""


class Liveness:
    """A sensor is dead after a `period` with no reading, or with no change in the reading.

    A coarse sensor on a still machine does not change either. But it came to rest one step at a
    time, whereas a frozen one stopped in full motion or lost its noise.
    """

    def __init__(self, period: float) -> None:
        self.period, self._finest = period, math.inf
        self._read_at: float | None = None
        self._changes: collections.deque[tuple[float, float]] = collections.deque()

    def fault(self, t: float, y: float) -> str:
        """Take one sample, with NaN for a lost reading. Returns what is wrong, if anything."""
        changes = self._changes
        if self._read_at is None or y == y:
            self._read_at = t
        if y == y and not (changes and y == changes[-1][1]):
            if changes:
                self._finest = min(self._finest, abs(y - changes[-1][1]))
            changes.append((t, y))
            while len(changes) > 2 and changes[1][0] < t - self.period / 4:
                changes.popleft()
        if t - self._read_at > self.period:
            return LOST
        if changes and t - changes[-1][0] > self.period:
            readings = [y for _, y in changes]
            return FROZEN if max(readings) - min(readings) > _LIVELY * self._finest else ""
        return ""
