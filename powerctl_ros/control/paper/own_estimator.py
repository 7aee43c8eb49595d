"""A user's own estimator, as `estimator.method` = module:Class names it."""

from powerctl_ros.config.schema import EstimatorConfig

from ..containment import Contained, instance_of, number
from ..gate import LONGEST_GAP
from ..signals import Estimate
from .estimator import Estimator, Recent

_OMEGAS = 1e-6, 1e9  # rad/s


class OwnEstimator(Estimator):
    """Checks and copies all that the user's class returns. Once that has failed, it has no lock."""

    def __init__(self, config: EstimatorConfig) -> None:
        super().__init__(config)
        self.contained = Contained("estimator.method", config.method, Estimator, config)
        self._own, self._time = self.contained.instance, 0.0

    def update(self, t: float, y: float) -> Estimate:
        self._time = t
        checked = self.contained.run("update", lambda: self._update(t, y))
        self.estimate = checked or Estimate(t, self.estimate.omega)
        return self.estimate

    def recent(self) -> Recent:
        if type(self._own).recent is Estimator.recent:
            return super().recent()
        unlocked = Recent(Estimate(self._time, self.estimate.omega), 0.0, 0.0)
        return self.contained.run("recent", self._recent) or unlocked

    def _update(self, t: float, y: float) -> Estimate:
        self._own.config = self.config
        return self._checked(self._own.update(t, y))

    def _recent(self) -> Recent:
        recent = instance_of(Recent, self._own.recent())
        spread = number("window", recent.window), number("uncertainty", recent.uncertainty)
        return Recent(self._checked(recent.estimate), *spread)

    def _checked(self, result: object) -> Estimate:
        estimate, latest = instance_of(Estimate, result), abs(self._time) + LONGEST_GAP
        return Estimate(
            number("time", estimate.time, -latest, latest),
            number("omega", estimate.omega, *_OMEGAS),
            number("amplitude", estimate.amplitude, 0.0),
            number("bias", estimate.bias),
            number("phase", estimate.phase),
            number("growth_rate", estimate.growth_rate),
            number("noise", estimate.noise),
            bool(estimate.locked),
        )
