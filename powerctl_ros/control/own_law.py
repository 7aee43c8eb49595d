"""A user's own law, as `power_controller.law` = module:Class names it."""

import math

from powerctl_ros.config import Config, ConfigError

from .containment import Contained, instance_of, number
from .gate import LONGEST_GAP
from .law import Law, Push
from .signals import Extremum


class OwnLaw(Law[Extremum]):
    """Checks all that the user's class returns. Once that has failed, it pushes nothing."""

    def __init__(self, config: Config) -> None:
        self.config, name = config, config.power_controller.law
        self.contained = Contained("power_controller.law", name, Law, config)
        self._own = self.contained.instance
        self.feeds_back = type(self._own).feedback is not Law.feedback
        # The two run in different nodes, so a class with both could share no state between them.
        if self.feeds_back == (type(self._own).plan is not Law.plan):
            raise ConfigError(
                f"power_controller.law = {name!r}: define either plan(self, extremum) or "
                "feedback(self, t, y), but not both"
            )

    def configure(self, config: Config) -> None:
        self.config = config
        self.contained.run("configure", lambda: self._own.configure(config))

    def forget(self) -> None:
        self.contained.run("forget", self._own.forget)

    def plan(self, extremum: Extremum) -> Push:
        return self.contained.run("plan", lambda: self._plan(extremum)) or Push(extremum.time)

    def feedback(self, t: float, y: float) -> float:
        volts = self.contained.run("feedback", lambda: number("volts", self._own.feedback(t, y)))
        limit = self.config.power_controller.max_voltage
        return min(max(volts or 0.0, -limit), limit)

    def _plan(self, extremum: Extremum) -> Push:
        own, t = self._own, extremum.time
        push = instance_of(Push, own.plan(extremum))
        self.resting, self.warning = bool(own.resting), str(own.warning or "") or None
        start = number("start", push.start, t - LONGEST_GAP, t + LONGEST_GAP)
        # No push outlasts a period, so that one ends even if the power controller dies.
        latest = start + math.tau / max(extremum.omega, self.config.estimator.omega_min)
        expiry = latest if push.expiry == math.inf else number("expiry", push.expiry)
        size, trim = number("size", push.size), number("trim", push.trim)
        return Push(start, size, min(max(expiry, start), latest), trim)
