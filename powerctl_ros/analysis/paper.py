"""The paper's experiments and the demo, as configurations."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from powerctl_ros.config import Config, load_config
from powerctl_ros.simulation.rig import Mechanics

TRUE_OMEGA = math.sqrt(Mechanics.stiffness)  # rad/s, of the load on its spring
_BOUNDARY = {"plant_sim.scenario": "release_frictionless"}


class Experiment(NamedTuple):
    """One run, and the numbers of the paper's `figures` that show it."""

    title: str
    figures: str
    config: Config


def demo_runs() -> dict[str, Config]:
    """The same release three times, in lockstep so that the demo is the same on any machine."""
    alike = {
        "plant_sim.lockstep": True,
        "plant_sim.duration": 12.0,
        "power_controller.start_time": 2.5,
    }
    alone = alike | {"power_controller.enabled": False, "plant_sim.duration": 8.5}
    return {
        "PI alone": load_config("paper", alone),
        "PI + the paper's compensator": load_config("paper", alike),
        "PI + the default compensator": load_config("default", alike),
    }


def paper_experiments() -> dict[str, list[Experiment]]:
    """The runs in each plot, by its file name."""

    def run(title: str, figures: str, overrides: Mapping[str, object]) -> Experiment:
        return Experiment(title, figures, load_config("paper", overrides))

    pi_alone = {"power_controller.enabled": False, "plant_sim.duration": 10.0}
    return {
        "paper_boundary_gains": [
            run(f"K = {gain}, no friction", "Fig. 2", _BOUNDARY | {"power_controller.gain": gain})
            for gain in (1.4, 4.24)
        ],
        "paper_experiments": [
            run("PI alone", "Figs. 4 and 5", pi_alone),
            run("K = 2.4, gradient law", "Figs. 6 and 7", {"estimator.method": "gradient"}),
            run("K = 2.4, finite-time law", "Figs. 6 and 7", {"estimator.method": "finite_time"}),
        ],
    }
