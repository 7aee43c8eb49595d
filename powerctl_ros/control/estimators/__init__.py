"""Estimators of a biased harmonic, behind one interface."""

from powerctl_ros.config import Config

from .drem import DremEstimator
from .estimator import Estimator
from .kalman import KalmanEstimator
from .paper import PaperEstimator
from .window_fit import WindowFitEstimator

__all__ = ["Estimator", "make_estimator"]


def make_estimator(config: Config) -> Estimator:
    """The estimator that `estimator.method` names.

    Stored configs pair `window_fit` with `predictive` to mean the default, and so get the filter.
    """
    block, planned = config.estimator, config.power_controller.law == "predictive"
    if block.method == "kalman" or (block.method == "window_fit" and planned):
        return KalmanEstimator(config)
    if block.method == "window_fit":
        return WindowFitEstimator(block)
    return DremEstimator(block) if block.method == "drem" else PaperEstimator(block)
