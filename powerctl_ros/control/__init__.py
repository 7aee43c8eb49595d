"""The method, free of ROS, clocks and I/O. Time comes from the samples."""

from .loop import ControlLoop, Output
from .signals import Estimate

__all__ = ["ControlLoop", "Estimate", "Output"]
