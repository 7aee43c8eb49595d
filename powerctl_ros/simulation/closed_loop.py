"""The closed loop on the simulated rig, without ROS."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from powerctl_ros.config import Config
from powerctl_ros.config.own_classes import own_classes
from powerctl_ros.config.unused import unused_settings
from powerctl_ros.control import ControlLoop, Output
from powerctl_ros.control.signals import PlantState
from powerctl_ros.runs.trace import Trace
from powerctl_ros.safety.travel import check_reference

from .plant import GuardedPlant
from .scenarios import SCENARIOS


@dataclass(frozen=True)
class Simulation:
    """One run. `final_error` is the load's mean distance from the reference in its last second."""

    trace: Trace
    touched_stop: bool
    final_error: float
    warnings: tuple[str, ...]

    @property
    def metrics(self) -> dict[str, Any]:
        """The figures that `powerctl simulate --json` prints, such as `settling_time_s`."""
        own = {"touched_stop": self.touched_stop, "final_error_m": self.final_error}
        return self.trace.figures() | own | {"warnings": list(self.warnings)}


def duration_of(config: Config) -> float:
    """`plant_sim.duration`, or else the scenario's own."""
    return config.plant_sim.duration or SCENARIOS[config.plant_sim.scenario].duration


def simulate(
    config: Config,
    *,
    on_step: Callable[[GuardedPlant, ControlLoop, Output], None] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Run `config`'s scenario under the guard. `progress` is told each second of the rig's time.

    >>> from powerctl_ros.config import load_config
    >>> run = simulate(load_config("paper", {"plant_sim.duration": 3.0}))
    >>> run.metrics["switch_on_s"]
    2.5
    """
    check_reference(config, "plant_sim")
    rig = GuardedPlant(config.plant_sim)
    plant, guard, loop = rig.plant, rig.guard, ControlLoop(config)
    regulator = loop.regulator
    trace = Trace(config.plant_sim.sample_rate, config.power_controller.start_time)
    warnings: dict[str, None] = {}
    reference = None
    estimate_due = progress_due = 0.0
    active, has_own_class = PlantState.ACTIVE, bool(own_classes(config))
    for _ in range(max(round(duration_of(config) / plant.dt), 1)):
        t = rig.time
        if plant.reference is not reference:
            regulator.reference = reference = plant.reference or 0.0
        out = loop.step(t, rig.reading, guard.state is active, guard.voltage)
        guard.command(out.voltage, t, t - regulator.hold.heard_at, regulator.saturated)
        if has_own_class and (failure := loop.failure):
            guard.trip(failure.cause, failure.detail)
        if on_step:
            on_step(rig, loop, out)
        if t >= estimate_due:
            estimate_due = t + 1 / config.estimator.publish_rate
            trace.add_estimate(out.estimate)
            if progress and t >= progress_due:
                progress_due = math.floor(t) + 1.0
                progress(t)
        if out.belief:
            trace.add_belief(out.belief)
        if out.extremum or out.belief:
            if out.scheduled:
                trace.add_compensation(out.scheduled)
            if warning := loop.power_controller.warning:
                warnings[warning] = None
        reading, position = rig.reading, plant.position
        rig.advance()
        trace.add(t, reading, position, guard.voltage, out.compensation)
    if guard.fault:
        trace.faults.append(guard.fault)
    end = trace.envelope("position")
    last = end.time >= end.time[-1] - 1.0
    error = float((end.low + end.high)[last].mean() / 2 - regulator.reference)
    told = (*unused_settings(config).values(), *list(warnings)[:3])
    return Simulation(trace, rig.touched_stop, error, told)
