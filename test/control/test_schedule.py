import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.config import ConfigError, load_config
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control import Damper, DamperState
from powerctl_ros.control.machine.schedule import Schedule
from powerctl_ros.control.prior import prior_model
from powerctl_ros.simulation.machines import Gantry
from support import moves
from support.live import COIL

CRANE = moves.config_for(Gantry(), Family.on_rope(None, 3.0))


@given(st.floats(0.4, 24))
def test_at_any_length_the_model_is_that_pendulum(length):
    model = Schedule(CRANE.power_controller.schedule, prior_model(CRANE)).model(length)
    assert abs(model.poles[0]) == pytest.approx(math.sqrt(9.81 / length), rel=1e-3)
    assert model.residues[0] == pytest.approx(-1 / length, rel=1e-3)


@pytest.mark.parametrize(
    ("value", "words"), [(math.nan, "no value"), (3000.0, "check its unit"), (-3.0, "outside")]
)
def test_a_lost_or_absurd_value_is_named_and_nothing_is_pushed_until_it_is_back(value, words):
    plant, damper, pushes = Gantry(), Damper(CRANE), []
    reading = plant.reset()

    def run(length, periods):
        nonlocal reading
        damper.schedule(length)
        pushes.clear()
        for _ in range(round(periods * plant.period / plant.dt)):
            pushes.append(damper.mix(plant.time, reading, 0.0))
            reading = plant.step(pushes[-1])

    run(3.0, 2)
    plant.kick()
    size = plant.swing
    run(3.0, 0.4)
    run(value, 2)
    assert damper.state == DamperState.BLIND
    assert "schedule" in damper.cause
    assert words in damper.cause
    assert not any(pushes[50:])
    run(3.0, 6)
    assert damper.cause == ""
    assert plant.swing < 0.03 * size


def test_a_config_with_no_schedule_says_so():
    with pytest.raises(ConfigError, match="--rope or --at"):
        Damper(load_config(None, COIL)).schedule(3.0)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("at", [3.0] * 7, "rising"),
        ("frequencies", [1.0], "needs 1 for each of the 7"),
        ("residues_real", [1.0, -1.0] * 3 + [1.0], "turn round"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused(name, value, words):
    with pytest.raises(ConfigError, match=words):
        with_overrides(CRANE, {f"power_controller.schedule.{name}": value})
