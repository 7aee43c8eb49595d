"""The closed loop on the simulated rig, without ROS."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from powerctl_ros.config import Config
from powerctl_ros.control import ControlLoop, Output
from powerctl_ros.control.signals import PlantState
from powerctl_ros.safety.travel import check_reference
from powerctl_ros.simulation.plant import GuardedPlant
from powerctl_ros.simulation.scenarios import SCENARIOS

from .trace import Trace


@dataclass(frozen=True)
class Simulation:
    """`final_error` is the load's mean distance from the reference in the last second."""

    trace: Trace
    touched_stop: bool
    final_error: float
    warnings: tuple[str, ...]


def duration_of(config: Config) -> float:
    """`plant_sim.duration`, or else the scenario's own."""
    return config.plant_sim.duration or SCENARIOS[config.plant_sim.scenario].duration


def simulate(
    config: Config,
    *,
    on_step: Callable[[GuardedPlant, ControlLoop, Output], None] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Run the configured scenario. `progress` is told the rig's time once per second of it."""
    check_reference(config, "plant_sim")
    rig = GuardedPlant(config.plant_sim)
    plant, guard, loop = rig.plant, rig.guard, ControlLoop(config)
    regulator = loop.regulator
    trace = Trace(config.plant_sim.sample_rate, config.power_controller.start_time)
    warnings: dict[str, None] = {}
    reference = None
    estimate_due = progress_due = 0.0
    active = PlantState.ACTIVE
    for _ in range(max(round(duration_of(config) / plant.dt), 1)):
        t = rig.time
        if plant.reference is not reference:
            regulator.reference = reference = plant.reference or 0.0
        out = loop.step(t, rig.reading, guard.state is active, guard.voltage)
        guard.command(out.voltage, t, t - regulator.hold.heard_at, regulator.saturated)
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
    return Simulation(trace, rig.touched_stop, error, tuple(warnings)[:3])
