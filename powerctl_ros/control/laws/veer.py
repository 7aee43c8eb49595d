"""Impulses that turn the phasor instead of shrinking it.

Friction would leave it alone. A turn means that they are feeding a close mode of the opposite sign,
which cancels the first in the position, unless the model's phase is wrong.
"""

import math
from dataclasses import dataclass

from ..signals import Extremum

# Shares of the amplitude.
_STALLED, _VEER = 0.65, 0.1  # left after an impulse that failed, and moved sideways by it
_FIRM = 0.35  # what it should have removed, for its failure to count
_OVERSHOOT, _ASTRAY = 1.1, 0.35  # move of the bias: in all, and beyond the model

_SHARP = 1.1 * math.pi  # rad, the longest window that shows a turn


@dataclass(frozen=True, slots=True)
class Step:
    """What the impulses did between two extrema, in metres.

    `turned` is the phasor's change, with the expected one, of size `hoped`, along the real axis.
    `stray` is the move of the bias that they do not explain.
    """

    before: Extremum
    after: Extremum
    turned: complex
    hoped: float
    stray: float

    @property
    def size(self) -> float:
        """The larger amplitude."""
        return max(self.before.amplitude, self.after.amplitude)

    @property
    def is_sharp(self) -> bool:
        """Whether the estimator would show a turn."""
        after = self.after
        return after.window * after.omega <= _SHARP and not math.isnan(after.misfit)

    @property
    def is_wild(self) -> bool:
        """Whether an impulse overshot or was lost, which turns the phasor of one mode too.

        The bias shows that, as it follows the actuator however many modes there are.
        """
        moved = abs(self.after.bias - self.before.bias)
        return moved > _OVERSHOOT * self.size or abs(self.stray) > _ASTRAY * self.size

    def veers(self, doubt: float) -> bool:
        """Whether one firm impulse did little but turn the phasor, by more than `doubt`."""
        stalled = self.after.amplitude > _STALLED * self.before.amplitude
        sideways = abs(self.turned.imag) > _VEER * self.size + doubt
        firm = self.hoped > _FIRM * self.size
        return firm and stalled and sideways and self.is_sharp and not self.is_wild
