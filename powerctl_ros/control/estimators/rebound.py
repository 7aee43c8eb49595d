"""Ringing that comes back after a burst, because two close modes drift out of cancelling.

It rises like the start of a sine, so ever more slowly. A load that the PI pumps rises ever faster.
"""

import math

from .blocks import Blocks
from .sine_fit import fit_amplitudes

_SOONEST, _LATEST = 1.6, 10.0  # periods after the last impulse
_LONGEST_STEP = 1.5  # periods
_LEAST_RISE = 0.08  # as a logarithm
# The second rise over the first. Less is a knock, and more is divergence.
_LEAST_RATE, _MOST_RATE = 0.2, 0.85  # with both taken as logarithms
_MOST_GAIN = 1.15  # and as lengths


def is_rebound(blocks: Blocks, now: float, omega: float, rested: float) -> bool:
    """Judged from the amplitude in three steps up to `now`, `rested` periods after an impulse."""
    if not _SOONEST < rested < _LATEST:
        return False
    step = min(rested / 3, _LONGEST_STEP) * math.tau / omega
    fits = []
    for start in (now - 3 * step, now - 2 * step, now - step):
        part = blocks.since(start)
        fit = fit_amplitudes(part[:, part[0] < start + step], start + step / 2, omega)
        if fit is None or not fit.size:
            return False
        fits.append(fit)
    first, middle, last = (fit.size for fit in fits)
    early, late = math.log(middle / first), math.log(last / middle)
    return (
        early > _LEAST_RISE
        and _LEAST_RATE * early < late < _MOST_RATE * early
        and last - middle < _MOST_GAIN * (middle - first)
        # The PI's return of the actuator can add that distance to a single mode.
        and last - first > abs(fits[-1].bias - fits[0].bias)
    )
