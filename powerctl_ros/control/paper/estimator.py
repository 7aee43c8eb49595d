"""The interface of an estimator."""

import abc
from dataclasses import dataclass

from powerctl_ros.config.schema import EstimatorConfig

from ..signals import Estimate


@dataclass(frozen=True, slots=True)
class Recent:
    """The oscillation as averaged over the last `window` seconds, and its amplitude's rms error."""

    estimate: Estimate
    window: float
    uncertainty: float


class Estimator(abc.ABC):
    """Finds one biased sine in the position. Its extrema are then timed from the phase.

    It is given only finite samples with rising times. `config` may be replaced between calls.
    """

    def __init__(self, config: EstimatorConfig) -> None:
        self.config = config
        omega = min(max(config.omega_initial, config.omega_min), config.omega_max)
        self.estimate = Estimate(0.0, omega)

    @abc.abstractmethod
    def update(self, t: float, y: float) -> Estimate:
        """Take the position `y` (m) at the time `t` (s). No law acts until the result is `locked`.

        A changed estimate is a new object; an old one is never modified.
        """

    def recent(self) -> Recent:
        """What a control law should act on, right now."""
        return Recent(self.estimate, 0.0, 0.0)
