"""An estimator of your own: least squares at a known frequency, over the last period.

y(t) = bias + a sin(omega (t - now)) + b cos(omega (t - now))
"""

import collections
import math

import numpy as np

from powerctl_ros.config.schema import EstimatorConfig
from powerctl_ros.control import Estimate, Estimator


class KnownFrequency(Estimator):
    """omega is the first of `method_parameters`, or else that of the paper's rig."""

    def __init__(self, config: EstimatorConfig) -> None:
        super().__init__(config)
        (self.omega,) = config.method_parameters or (16.33,)
        self.samples: collections.deque[tuple[float, float]] = collections.deque()

    def update(self, t: float, y: float) -> Estimate:
        period = math.tau / self.omega
        self.samples.append((t, y))
        # Eight fits a period are enough, and leave time for the other samples.
        if t - self.samples[0][0] < period or t - self.estimate.time < period / 8:
            return self.estimate
        while t - self.samples[0][0] > period:
            self.samples.popleft()
        times, positions = np.array(self.samples).T
        angles = self.omega * (times - t)
        basis = np.column_stack([np.ones_like(angles), np.sin(angles), np.cos(angles)])
        bias, a, b = np.linalg.lstsq(basis, positions, rcond=None)[0]
        self.estimate = Estimate(
            t, self.omega, math.hypot(a, b), bias, math.atan2(b, a), locked=True
        )
        return self.estimate
