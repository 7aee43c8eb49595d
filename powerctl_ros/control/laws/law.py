"""What the laws have in common."""

import math
from dataclasses import dataclass

VALIDITY = 1.3  # half periods: long enough to meet the next impulse, short enough to do no harm


@dataclass(frozen=True, slots=True)
class Impulse:
    """Switch to `voltage` at time `start`. Unless another replaces it, it lapses at `expiry`.

    A `trim` is no impulse, but a step for the PI's integral.
    """

    start: float
    voltage: float
    expiry: float = math.inf
    trim: bool = False
