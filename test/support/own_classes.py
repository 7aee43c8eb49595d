"""A user's laws and estimators, each with one mistake. Those that run go wrong after 1 s."""

import math
import sys

from powerctl_ros.control import Estimate, Estimator, Law, Push
from powerctl_ros.control.paper.law import DelayedLaw
from powerctl_ros.control.paper.window_fit import WindowFitEstimator

HERE = "support.own_classes"


class NoLaw:
    pass


class Idle(Law):
    pass


class Both(Law):
    def plan(self, extremum):
        return Push(extremum.time)

    def feedback(self, t, y):
        return 0.0


class WrongPlan(Law):
    def plan(self):
        return Push(0.0)


class WrongConstructor(DelayedLaw):
    def __init__(self):
        pass


class RaisesAtOnce(DelayedLaw):
    def configure(self, config):
        raise KeyError("gain")


class Unfinished(Estimator):
    pass


class WrongUpdate(Estimator):
    def update(self, y):
        return self.estimate


class LatePlan(DelayedLaw):
    def plan(self, extremum):
        return self.mistake(extremum) if extremum.elapsed > 1 else super().plan(extremum)


class PlanRaises(LatePlan):
    def mistake(self, extremum):
        return 1 / 0


class PlanExits(LatePlan):
    def mistake(self, extremum):
        sys.exit("two\nlines")


class PlanNan(LatePlan):
    def mistake(self, extremum):
        return Push(extremum.time, math.nan)


class PlanNothing(LatePlan):
    def mistake(self, extremum):
        pass


class PlanInOwnTime(LatePlan):
    def mistake(self, extremum):
        return Push(extremum.time + 1000, 0.1)


class PlanForEver(Law):
    def plan(self, extremum):
        return Push(extremum.time, 1e9)


class FeedbackNan(Law):
    began = None

    def feedback(self, t, y):
        self.began = t if self.began is None else self.began
        return self.mistake() if t > self.began + 1 else 0.0

    def mistake(self):
        return math.nan


class FeedbackRaises(FeedbackNan):
    def mistake(self):
        return [][0]


class FeedbackHuge(Law):
    @staticmethod
    def feedback(t, y):
        return 1e9


class FeedbackFailsWhenHigh(Law):
    """For a rig that has first to be lifted."""

    def feedback(self, t, y):
        return math.nan if y > 0.008 else 0.0


class UpdateNan(WindowFitEstimator):
    began = None

    def update(self, t, y):
        self.began = t if self.began is None else self.began
        return self.mistake(t) if t > self.began + 1 else super().update(t, y)

    def mistake(self, t):
        return Estimate(t, math.nan, locked=True)


class UpdateRaises(UpdateNan):
    def mistake(self, t):
        raise ValueError("no peak")


LAW, METHOD = "power_controller.law", "estimator.method"
# The parameter, the class, and what the user is told.
AT_THE_START = [
    (LAW, "no_such_module:Law", "there is no module no_such_module; check its name"),
    (METHOD, "no_such.module:Fit", "put its folder on PYTHONPATH"),
    (LAW, "my_law.py:Mine", "without .py, as my_law:Mine"),
    (LAW, "my_law", "must be one of predictive, delayed, module:Class"),
    (LAW, f"{HERE}:Missing", "needs a subclass of powerctl_ros.control.Law called Missing"),
    (LAW, f"{HERE}:NoLaw", "needs a subclass of powerctl_ros.control.Law"),
    (METHOD, f"{HERE}:Idle", "needs a subclass of powerctl_ros.control.Estimator"),
    (LAW, f"{HERE}:Idle", "define either plan(self, extremum) or feedback(self, t, y)"),
    (LAW, f"{HERE}:Both", "but not both"),
    (LAW, f"{HERE}:WrongPlan", "WrongPlan.plan has the wrong signature; define it as plan(self,"),
    (LAW, f"{HERE}:WrongConstructor", "define it as __init__(self, config)"),
    (LAW, f"{HERE}:RaisesAtOnce", "creating it raised KeyError: 'gain' (own_classes.py, line"),
    (METHOD, f"{HERE}:Unfinished", "lacks a method; add update(self, t, y)"),
    (METHOD, f"{HERE}:WrongUpdate", "define it as update(self, t, y)"),
]
IN_THE_RUN = [
    (LAW, f"{HERE}:PlanRaises", ".plan raised ZeroDivisionError: division by zero (own_classes.py"),
    (LAW, f"{HERE}:PlanExits", ".plan raised SystemExit: two ("),
    (LAW, f"{HERE}:PlanNan", ".plan returned size = nan, which is no finite number"),
    (LAW, f"{HERE}:PlanNothing", ".plan returned None, which is no Push"),
    (LAW, f"{HERE}:PlanInOwnTime", ".plan returned start = "),
    (LAW, f"{HERE}:FeedbackNan", ".feedback returned volts = nan"),
    (LAW, f"{HERE}:FeedbackRaises", ".feedback raised IndexError"),
    (METHOD, f"{HERE}:UpdateNan", ".update returned omega = nan"),
    (METHOD, f"{HERE}:UpdateRaises", ".update raised ValueError: no peak"),
]
CAUSES = {LAW: "law_failed", METHOD: "estimator_failed"}
