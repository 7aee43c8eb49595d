"""Impulses that turn the phasor instead of shrinking it.

Friction would leave it alone. A turn means that they are feeding a close mode of the opposite sign,
which cancels the first in the position, unless the model's phase is wrong.
"""

from ..signals import Extremum
from .ringing import is_sharp

# Shares of the amplitude.
_STALLED, _VEER = 0.65, 0.1  # left after an impulse that failed, and moved sideways by it
_FIRM = 0.35  # what it should have removed, for its failure to count
_OVERSHOOT, _ASTRAY = 1.1, 0.35  # move of the bias: in all, and beyond the model


def only_turned(
    before: Extremum, after: Extremum, turned: complex, hoped: float, stray: float, doubt: float
) -> bool:
    """Whether one firm impulse did little but turn the phasor, by more than `doubt`. In metres.

    `turned` is the phasor's change, with the expected one, of size `hoped`, along the real axis.
    `stray` is the move of the bias that the impulses do not explain.
    """
    size = max(before.amplitude, after.amplitude)
    stalled = after.amplitude > _STALLED * before.amplitude and hoped > _FIRM * size
    sideways = abs(turned.imag) > _VEER * size + doubt
    # An impulse that overshot or was lost turns the phasor of one mode too. The bias shows that,
    # as it follows the actuator however many modes there are.
    wild = abs(after.bias - before.bias) > _OVERSHOOT * size or abs(stray) > _ASTRAY * size
    return is_sharp(after) and stalled and sideways and not wild
