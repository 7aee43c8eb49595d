"""The coil under our own PI, or another machine. The defaults are the coil's, and stay with it."""

import dataclasses
import enum
import math

from .declaration import ConfigError, declarations
from .loading import with_overrides
from .own_classes import own_classes
from .schema import Config, PowerControllerConfig, ScheduleConfig

# The nodes and parameters that a machine's config leaves out.
UNUSED_ON_MACHINES = (
    *("pi_regulator", "plant_sim", "voice_coil_driver"),
    *(f"estimator.{name}" for name in ("tau", "frequency_gain", "finite_time_gain")),
    *(f"power_controller.{name}" for name in ("numerator", "denominator", "model_omega")),
    *("estimator.harmonic_gain", "power_controller.centring", "power_controller.gain"),
    *("estimator.method_parameters", "power_controller.law_parameters"),
    *(f"power_controller.schedule.{name}" for name in declarations(ScheduleConfig)),
)


class Job(str, enum.Enum):
    """What a damper is built for. No message can change it."""

    RIG = "rig"  # under our PI and the guard
    MACHINE = "machine"  # beside someone else's controller, under the supervisor
    EXPERIMENT = "experiment"  # pushes that are meant to stir a machine, with no model yet


def job_of(config: Config) -> Job:
    """For a node that is started by itself: the rig, unless `config` tells of another machine."""
    sensor, block = config.estimator, config.power_controller
    foreign = sensor.sensor or config.relay.type
    return Job.MACHINE if foreign or block.model.frequencies or block.coil else Job.RIG


def for_machine(config: Config) -> Config:
    """`config` with no default of the coil in it. Raises `ConfigError` if too little is left."""
    block, band = config.power_controller, config.estimator
    for name, value in own_classes(config).items():
        raise ConfigError(
            f"{name} = {value!r}: a class of your own runs only on the rig, where the guard can "
            "park the coil; on another machine, choose a built-in one"
        )
    if block.coil:
        return config
    modes, coil = block.model.frequencies, PowerControllerConfig()
    if not modes and (block.numerator, block.denominator) == (coil.numerator, coil.denominator):
        raise ConfigError(
            "this config has no model of the machine; run 'powerctl tune model.yaml --limit X "
            "--config FILE' (with no model, --frequency HZ in the place of model.yaml) and use the "
            "tuned.yaml that it writes, or for the paper's coil set power_controller.coil: true"
        )
    needed = () if modes else ("estimator.omega_min", "estimator.omega_max")
    for name in ("power_controller.max_voltage", *needed):
        if name not in config.given:
            raise ConfigError(
                f"{name} is not set, and its default is the coil's; set it for your machine, "
                "or let 'powerctl tune' write the config"
            )
    omega = math.tau * modes[0] if modes else math.sqrt(band.omega_min * band.omega_max)
    neutral: dict[str, object] = {
        "estimator.omega_min": omega / 2,
        "estimator.omega_max": omega * 2,
        "estimator.omega_initial": omega,
        "power_controller.friction_voltage": 0.0,
        "power_controller.friction_limit": 0.0,
        "power_controller.quiet_amplitude": 0.0,
    }
    if not modes:
        neutral |= {"power_controller.model_omega": 0.0, "pi_regulator.gravity_voltage": 0.0}
    missing = {name: value for name, value in neutral.items() if name not in config.given}
    if not missing:
        return config
    return dataclasses.replace(with_overrides(config, missing), chosen=config.chosen)
