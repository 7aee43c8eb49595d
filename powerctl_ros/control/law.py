"""What a control law offers to the power controller."""

import abc
import math
from dataclasses import dataclass
from typing import Any

from powerctl_ros.config import Config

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


class Law(abc.ABC):
    """Turns each report into a push. It is `resting` while it sees nothing to damp."""

    resting = False
    warning: str | None = None  # for the user

    def __init__(self, config: Config) -> None:
        self.configure(config)

    @abc.abstractmethod
    def configure(self, config: Config) -> None:
        """Take the parameters, at the start and after each live change."""

    @abc.abstractmethod
    def plan(self, report: Any) -> Push | Ramps:
        """What to push next, after a sound belief or extremum."""

    def forget(self) -> None:
        """Learn that the push was taken to zero."""
        return
