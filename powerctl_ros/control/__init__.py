"""The method, free of ROS, clocks and I/O. Time comes from the samples."""

from .damper import Damper
from .law import Law, Push
from .loop import ControlLoop, Output
from .paper.estimator import Estimator
from .signals import DamperState, Estimate, Extremum

__all__ = [
    "ControlLoop",
    "Damper",
    "DamperState",
    "Estimate",
    "Estimator",
    "Extremum",
    "Law",
    "Output",
    "Push",
]
