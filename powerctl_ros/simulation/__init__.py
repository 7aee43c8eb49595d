"""The rig and every simulated machine, and the trial that runs any of them."""

from .closed_loop import Simulation, simulate
from .plant import Plant
from .sweeps import sweep

__all__ = ["Plant", "Simulation", "simulate", "sweep"]
