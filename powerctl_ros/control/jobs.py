"""The one place where the parts of a damper are chosen: for the rig, or for a machine."""

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.declaration import is_own_class
from powerctl_ros.config.jobs import Job

from .filter.kalman import KalmanFilter
from .machine.observer import LearningObserver, SupervisedObserver
from .observer import Observer
from .own_law import OwnLaw
from .paper.law import DelayedLaw
from .power_controller import PowerController
from .prior import prior_model
from .rig.planner import LevelPlanner, PlugInPlanner


def observer_for(config: Config, job: Job) -> Observer:
    """The sensing half."""
    block, band = config.power_controller, config.estimator
    if job is Job.MACHINE and block.plans_ramps:
        return LearningObserver(config)
    if block.plans_ramps:
        raise ConfigError(
            "this config has the model of another machine in power_controller.model; "
            "launch it with plant:=external, or give the coil its own config"
        )
    kalman = None
    if block.law == "predictive":
        kalman = KalmanFilter(prior_model(config), block, (band.omega_min, band.omega_max))
    return SupervisedObserver(config, kalman) if job is Job.MACHINE else Observer(band, kalman)


def power_controller_for(config: Config, job: Job) -> PowerController:
    """The acting half. A model that is given as G~ is taken for a coil's, and gets levels."""
    block = config.power_controller
    if is_own_class(block.law):
        return PowerController(config, OwnLaw)
    if block.law == "delayed":
        return PowerController(config, DelayedLaw)
    if job is Job.RIG:
        return PowerController(config, LevelPlanner)
    from .machine.planner import RampPlanner  # with SciPy, which would double a node's start-up

    return PowerController(config, RampPlanner if block.plans_ramps else PlugInPlanner)
