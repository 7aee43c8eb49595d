"""What a control law offers to the power controller."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

from powerctl_ros.config import Config

from .signals import Report

_Report = TypeVar("_Report", bound=Report)

VALIDITY = 1.3  # half periods: long enough to meet the next push, short enough to do no harm


@dataclass(frozen=True, slots=True)
class Push:
    """Add `size` volts from the time `start` on, until the next push starts or until `expiry`.

    Times are seconds, in the samples' time base. A positive voltage lifts the load.
    `trim` is a step for the PI's integral, with which a law hands over a lasting offset.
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


class Law(Generic[_Report]):
    """A compensator, whose voltage is added to the PI's. Define either `plan` or `feedback`.

    `plan` runs in the power controller, twice a period. `feedback` runs beside the PI, at every
    sample. Either result is limited to `power_controller.max_voltage`.
    """

    resting = False  # whether the law sees nothing to damp
    warning: str | None = None  # a sentence for the user

    def __init__(self, config: Config) -> None:
        self.configure(config)

    def configure(self, config: Config) -> None:
        """Take the parameters, at the start and after each live change."""
        self.config = config

    def plan(self, report: _Report) -> Push | Ramps:
        """The next push. A user's law is given each `Extremum`, and returns a `Push`."""
        return Push(report.time)

    def feedback(self, t: float, y: float) -> float:
        """The volts to add now, from the position `y` (m) at the time `t` (s).

        It sees every good sample, but its result is ignored while the compensator is off.
        """
        return 0.0

    def forget(self) -> None:
        """Take note that the planned pushes have been withdrawn."""
