"""The method, free of ROS, clocks and I/O. Time comes from the samples."""

from .damper import Damper
from .loop import ControlLoop, Output
from .signals import DamperState, Estimate

__all__ = ["ControlLoop", "Damper", "DamperState", "Estimate", "Output"]
