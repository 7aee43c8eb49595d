"""The configs of a machine that is not identified: from a rough frequency, and as learnt."""

import math
from dataclasses import asdict

from powerctl_ros.analysis.summary import describe_learnt
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.jobs import UNUSED_ON_MACHINES
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.writing import format_config
from powerctl_ros.control.machine.constants import APART, CEILING
from powerctl_ros.control.model import Model
from powerctl_ros.control.prior import model_parameters
from powerctl_ros.control.signals import Learnt

_DAMPING_RATIO = 0.005
_SLOWEST, _FASTEST = 0.001, 1000.0  # Hz


def guessed_config(base: Config, hertz: float, limit: float) -> Config:
    """`base` with one mode whose residue is 0, which the damper takes for unknown."""
    if not _SLOWEST <= hertz <= _FASTEST:
        raise ConfigError(
            f"--frequency {hertz:g}: give it in Hz, from {_SLOWEST:g} to {_FASTEST:g}"
        )
    omega = math.tau * hertz
    pole = omega * complex(-_DAMPING_RATIO, math.sqrt(1 - _DAMPING_RATIO**2))
    changes = model_parameters(Model([pole], [0j]), {}) | {
        "estimator.omega_min": omega / 2,
        "estimator.omega_max": omega * 2,
        "estimator.omega_initial": omega,
        "power_controller.law": "predictive",
        "power_controller.friction_voltage": 0.0,
        "power_controller.friction_limit": 0.0,
        "power_controller.quiet_amplitude": 0.0,
        "power_controller.max_voltage": limit,
    }
    exact = {"frequencies": (hertz,), "damping_ratios": (_DAMPING_RATIO,)}
    return with_overrides(base, changes | {f"power_controller.model.{k}": exact[k] for k in exact})


def describe_guess(config: Config) -> dict[str, str]:
    """What such a config will do. With no model, there is nothing to simulate."""
    block, ceiling = config.power_controller, config.estimator.swing_max
    hertz = block.model.frequencies[0]
    relative = (
        f"none; it pauses at {CEILING:g} times the largest that it has damped; see --swing-max"
    )
    return {
        "Looks for a mode": f"from {hertz / APART:.3g} to {hertz * APART:.3g} Hz",
        "Largest push": f"{block.max_voltage:g}",
        "Stops beyond a swing of": f"{ceiling:g} in the sensor's unit" if ceiling else relative,
        "Gain and sign": "learnt from the first swing, which takes some periods longer to damp",
    }


def guess_text(config: Config) -> str:
    """`tuned.yaml`."""
    heading = "Written by `powerctl tune` for a machine with no model."
    return _text(config, heading, describe_guess(config))


def learnt_text(config: Config, learnt: Learnt | None) -> str:
    """The file of a `config` whose model is what has been `learnt`."""
    rows = describe_learnt(asdict(learnt)) if learnt else {}
    return _text(config, "The model is what a damper has learnt of its machine.", rows)


def _text(config: Config, heading: str, rows: dict[str, str]) -> str:
    lines = [heading, *map(": ".join, rows.items())]
    return format_config(config, "\n".join(lines), unused=UNUSED_ON_MACHINES)
