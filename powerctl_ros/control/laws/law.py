"""What the laws have in common."""

import abc
import cmath
import functools
import math
from dataclasses import dataclass

from powerctl_ros.config.schema import PowerControllerConfig

from ..signals import Extremum

VALIDITY = 1.3  # half periods: long enough to meet the next impulse, short enough to do no harm


@dataclass(frozen=True, slots=True)
class Impulse:
    """Switch to `voltage` at time `start`, on the condition that `Compensation` describes.

    Unless another replaces it, it lapses after `VALIDITY`, or at `expiry` if that is sooner.
    """

    start: float
    voltage: float
    expected_position: float = 0.0
    tolerance: float = 0.0
    expiry: float = math.inf


class Law(abc.ABC):
    """A power-based law. `config` may be replaced between calls.

    The caller keeps `home` at the position that the PI is making for, or NaN if that is unknown.
    It has the PI smoothed once the law is `waiting`, and keeps `smoothed` up to date. `kp` is the
    PI's gain, or 0 if that cannot be done.
    """

    uses_smoothing = False  # the paper's law keeps the paper's PI

    def __init__(self, config: PowerControllerConfig) -> None:
        self.config = config
        self.home, self.kp = math.nan, 0.0
        self.waiting = self.smoothed = False
        self.warning: str | None = None

    @abc.abstractmethod
    def plan(self, extremum: Extremum, limit: float) -> Impulse:
        """The next switch, of at most `limit` volts in size."""

    @abc.abstractmethod
    def rest(self, time: float) -> None:
        """Learn that the compensation was taken to zero at `time`."""

    def response(self, omega: float) -> complex:
        """G~(j omega) with its dead time: acceleration of the load per volt."""
        s = 1j * omega
        numerator, denominator = (
            functools.reduce(lambda total, coefficient: total * s + coefficient, polynomial, 0j)
            for polynomial in (self.config.numerator, self.config.denominator)
        )
        return numerator / denominator * cmath.exp(-s * self.config.delay)
