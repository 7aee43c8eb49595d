"""The paper's experiments and the demo, as configurations."""

from powerctl_ros.config import Config, load_config

_BOUNDARY = {"plant_sim.scenario": "release_frictionless"}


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


def paper_experiments() -> dict[str, dict[str, Config]]:
    """For each figure's file name, its runs by title."""
    pi_alone = {"power_controller.enabled": False, "plant_sim.duration": 10.0}
    return {
        "paper_boundary_gains": {
            f"K = {gain}, no friction": load_config(
                "paper", _BOUNDARY | {"power_controller.gain": gain}
            )
            for gain in (1.4, 4.24)
        },
        "paper_experiments": {
            "PI alone": load_config("paper", pi_alone),
            "K = 2.4, gradient law": load_config("paper", {"estimator.method": "gradient"}),
            "K = 2.4, finite-time law": load_config("paper", {"estimator.method": "finite_time"}),
        },
    }
