"""Sizes that leave the bias where the PI wants it, once a burst is over.

A bias left aside is brought back by the PI. With friction the actuator then slips only while the
load swings away, which adds almost the whole distance to the ringing.
"""

import math

_FIRST = 0.65  # a burst swings the bias to both sides, so its first impulse has less far to go
_FIRST_WEIGHT = 1.5  # and it sets the middle of that swing
_LEAST, _MOST = 0.4, 1.3
_USUAL = -0.89  # `ahead` in the middle of a burst that is on course, for a coil
_COIL = math.pi / 2  # the stride of an actuator whose speed follows the voltage


def share_of_usual(centring: float, offset: float, stride: float, first: bool) -> float:
    """The factor on an impulse's size.

    `offset` is the bias less its home, over the amplitude; NaN if unknown. `stride` is how far
    this impulse moves the bias, per amplitude that it removes.
    """
    planned = _FIRST if first else 1.0
    if math.isnan(offset):
        return planned
    ahead = offset * stride / _COIL**2
    ahead = _FIRST_WEIGHT * ahead if first else ahead - _USUAL * (stride / _COIL) ** 2
    return min(max(planned - centring * ahead, _LEAST), _MOST)
