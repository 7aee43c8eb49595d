import math

import pytest

from powerctl_ros.config import load_config
from powerctl_ros.control.rig.regulator import PiRegulator
from powerctl_ros.control.signals import Compensation
from support.signals import figures

ROOMY = load_config(None, {"power_controller.max_voltage": 10.0})


def hold_at(regulator, y, start, seconds, active=True):
    for n in range(round(seconds * 2000)):
        regulator.step(start + n / 2000, y, active)
    return regulator.voltage


def test_it_is_the_papers_equation():
    voltage = hold_at(PiRegulator(ROOMY), 0.0095, 0.0, 1.0005)
    assert voltage == pytest.approx(140 * 0.001 + 170 * 0.001 * 1.0 + 4.0339)


@pytest.mark.parametrize(("y", "limit"), [(-0.03, 10.0), (0.038, 0.0)])
def test_recovery_is_the_same_after_1_s_and_60_s_of_saturation(y, limit):
    after = []
    for seconds in (1.0, 60.0):
        regulator = PiRegulator(ROOMY)
        assert hold_at(regulator, y, 0.0, seconds) == limit
        after.append(hold_at(regulator, 0.0105, seconds, 0.01))
    assert after[0] == pytest.approx(after[1])
    assert 3.5 < after[0] < 4.5


def test_the_limit_and_the_anti_windup_see_the_compensation_too():
    regulator = PiRegulator(ROOMY)
    regulator.hold.receive(Compensation(-1.0, 1, 7.0, 0.0, 5.0))
    assert hold_at(regulator, 0.0095, 0.0, 5.0) == 10.0
    assert hold_at(regulator, 0.0105, 5.0, 0.01) == pytest.approx(4.0339)


@pytest.mark.parametrize(("following", "end"), [([], 0.3), ([-0.5], 0.2)])
def test_without_positions_a_push_ends_on_time_and_none_starts(following, end):
    regulator = PiRegulator(ROOMY)
    regulator.hold.receive(Compensation(-1.0, 1, 7.0, 0.0, 0.3))
    for volts in following:
        regulator.hold.receive(Compensation(-0.5, 2, volts, 0.2, 0.5))
    assert hold_at(regulator, 0.0105, 0.0, 0.1) == 10.0
    changed = [n / 2000 for n in range(200, 2000) if regulator.step(n / 2000, math.nan)]
    assert changed == [end]
    assert (regulator.voltage, regulator.push, regulator.saturated) == (4.0339, 0.0, False)


def test_one_bad_sample_at_the_end_of_a_push_changes_nothing():
    regulator = PiRegulator(ROOMY)
    regulator.hold.receive(Compensation(-1.0, 1, 1.0, 0.0, 0.1))
    before = hold_at(regulator, 0.0105, 0.0, 0.1)
    assert not regulator.step(0.1, math.nan)
    assert regulator.voltage == before == pytest.approx(5.0339)


def test_kp_and_ki_alone_remove_a_steady_error():
    assert abs(figures({"pi_regulator.gravity_voltage": 3.5})["error"]) < 1e-4


def test_nothing_winds_up_while_the_plant_is_off_and_arming_gives_no_kick():
    regulator = PiRegulator(ROOMY)
    assert hold_at(regulator, 0.0, 0.0, 30.0, active=False) == 4.0339
    assert hold_at(regulator, 0.0, 30.0, 0.005) == pytest.approx(4.0339, abs=0.01)
