"""Power-based laws: each turns an extremum into the next constant voltage."""

from powerctl_ros.config.schema import PowerControllerConfig

from .delayed import DelayedLaw
from .law import VALIDITY, Impulse, Law
from .predictive import PredictiveLaw

__all__ = ["VALIDITY", "Impulse", "Law", "make_law"]


def make_law(config: PowerControllerConfig) -> Law:
    """The law that `config.law` names."""
    return DelayedLaw(config) if config.law == "delayed" else PredictiveLaw(config)
