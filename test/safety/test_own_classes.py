"""The guard parks the coil when a user's own law or estimator fails."""

import numpy as np
import pytest

from powerctl_ros.config import load_config
from powerctl_ros.control.signals import PlantState
from powerctl_ros.simulation import simulate
from support.own_classes import CAUSES, IN_THE_RUN


@pytest.mark.parametrize(("parameter", "name", "words"), IN_THE_RUN)
def test_a_mistake_is_a_named_fault_and_the_coil_is_ramped_to_zero(parameter, name, words):
    seen = []

    def watch(rig, _loop, out):
        seen.append((rig.time, rig.guard.voltage, out.voltage, rig.guard.state))

    config = load_config(None, {parameter: name, "plant_sim.duration": 6.0})
    (fault,) = simulate(config, on_step=watch).trace.faults
    assert fault.cause == CAUSES[parameter]
    assert name + words in fault.detail
    assert "\n" not in fault.detail
    assert 0.99 < fault.time < 1.3
    time, coil, command, state = np.array(seen).T
    assert np.isfinite(command).all()
    descent = np.diff(coil[time > fault.time + 0.001])
    assert descent.max() <= 0.0
    assert descent.min() == pytest.approx(-config.plant_sim.guard.park_rate / 2000)
    assert (coil[-1], state[-1]) == (0.0, PlantState.OFF)
