"""What the laws have in common."""

import math
from dataclasses import dataclass

VALIDITY = 1.3  # half periods: long enough to meet the next push, short enough to do no harm


@dataclass(frozen=True, slots=True)
class Push:
    """Switch to `size` at time `start`. Unless another replaces it, it lapses at `expiry`.

    As the pushes end, `trim` is a step for the PI's integral.
    """

    start: float
    size: float = 0.0
    expiry: float = math.inf
    trim: float = 0.0


@dataclass(frozen=True, slots=True)
class Ramps:
    """Straight lines through `pushes`, which are `step` seconds apart from the belief on."""

    step: float
    pushes: tuple[float, ...]


NO_PUSH = Push(-math.inf)
