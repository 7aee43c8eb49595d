"""Estimators of a biased harmonic, behind one interface."""

from powerctl_ros.config.schema import EstimatorConfig

from .drem import DremEstimator
from .estimator import Estimator
from .paper import PaperEstimator
from .window_fit import WindowFitEstimator

__all__ = ["Estimator", "make_estimator"]


def make_estimator(config: EstimatorConfig) -> Estimator:
    """The estimator that `config.method` names."""
    if config.method == "window_fit":
        return WindowFitEstimator(config)
    return DremEstimator(config) if config.method == "drem" else PaperEstimator(config)
