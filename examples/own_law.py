"""A law of your own: time-delay feedback of the load's position, at every sample.

    u(t) = alpha (y(t) - y(t - theta))

The idea is from M. Ruderman, "Time-delay based output feedback control of fourth-order oscillatory
systems", Mechatronics 94 (2023). This is a plain form of it, not checked against his equations.
"""

import collections
import math

from powerctl_ros.config import Config
from powerctl_ros.control import Law


class TimeDelay(Law):
    """theta is half a period, or so many periods as `law_parameters` gives."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.history: collections.deque[tuple[float, float]] = collections.deque()

    def configure(self, config: Config) -> None:
        block = config.power_controller
        (periods,) = block.law_parameters or (0.5,)
        self.theta = periods * math.tau / block.model_omega
        # At half a period, this peaks as high as the paper's pulse does for the same gain K.
        self.alpha = block.gain * math.sqrt(3) / math.tau * block.model_omega**2 / 2

    def feedback(self, t: float, y: float) -> float:
        self.history.append((t, y))
        while len(self.history) > 1 and self.history[1][0] <= t - self.theta:
            self.history.popleft()
        return self.alpha * (y - self.history[0][1])
