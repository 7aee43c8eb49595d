"""How the ringing has risen while the PI was smoothed and no impulse acted.

One mode cannot rise then, except by a disturbance. A knock gives one rise, and a beat several.
"""

import math

from ..signals import Extremum

_RISE = 1.06  # over the last trough, or the last rise
_APART = 1.25  # periods within which rises count as one
# Periods without a rise that rule out a beat: before one has shown, and after.
_HALF_BEAT, _LONGEST_HALF_BEAT = 12.0, 18.0


class Swell:
    """`rises` counts since the last `forget`."""

    def __init__(self) -> None:
        self.rises = 0
        self._last = self._trough = 0.0  # amplitudes
        self._rose_at = self._counted_at = -math.inf

    @property
    def beats(self) -> bool:
        """Whether it has kept rising."""
        return self.rises > 1

    def watch(self, extremum: Extremum, slack: float) -> None:
        """Take in each extremum. Under `slack`, friction may have caused a rise."""
        # A whole period, since a slope or a harmonic makes peaks and troughs differ.
        level, self._last = (self._last + extremum.amplitude) / 2, extremum.amplitude
        if level > _RISE * self._trough + 3 * extremum.uncertainty:
            self._trough, self._rose_at = level, extremum.time
            if level > slack and _periods_since(self._counted_at, extremum) > _APART:
                self.rises, self._counted_at = self.rises + 1, extremum.time
        self._trough = min(self._trough, level)

    def forget(self) -> None:
        """Start counting again, as an impulse or the plain PI may have caused the rises."""
        self.rises = 0

    def is_over(self, extremum: Extremum) -> bool:
        """Whether it has gone without a rise for longer than a beat would."""
        wait = _LONGEST_HALF_BEAT if self.beats else _HALF_BEAT
        return _periods_since(self._rose_at, extremum) > wait


def _periods_since(time: float, extremum: Extremum) -> float:
    return (extremum.time - time) * extremum.omega / math.tau
