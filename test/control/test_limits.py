"""The drive's limits as a model, and the planner's bounded minimum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from powerctl_ros.config import load_config
from powerctl_ros.config.schema import DriveConfig
from powerctl_ros.control import Damper
from powerctl_ros.control.machine.drive_model import DriveModel, LimitedDrive
from powerctl_ros.control.machine.planner import _least_within as least_within
from powerctl_ros.control.prior import prior_model
from powerctl_ros.control.signals import Drive
from support.live import COIL

numbers = st.floats(-5, 5)


def speed_drive():
    drive = {"command": "speed", "slew": 0.5, "command_max": 1.0}
    config = load_config(None, {f"power_controller.drive.{k}": drive[k] for k in drive})
    return DriveModel(config.power_controller, by_speed=True, stops=False, omega=2.0)


@given(st.lists(st.tuples(st.floats(0, 0.5), numbers), max_size=30))
def test_a_limited_drive_never_passes_its_limits(steps):
    drive = LimitedDrive(DriveConfig("speed", 0.5, 1.0))
    for seconds, wanted in steps:
        before = drive.value
        assert abs(drive.follow(wanted, seconds)) <= 1.0
        assert abs(drive.value - before) <= 0.5 * seconds + 1e-12


@given(st.lists(numbers, max_size=30))
def test_with_no_push_the_model_sees_none_and_no_travel(commands):
    model = speed_drive()
    pushes = [model.follow(n / 10, Drive(True, x, x)).sent_push for n, x in enumerate(commands)]
    assert (any(pushes), model.travel) == (False, 0.0)


def test_samples_that_come_in_bursts_lose_no_travel():
    model = DriveModel(load_config().power_controller, by_speed=True, stops=False, omega=2.0)
    for n in range(201):
        model.follow(n // 2 * 0.04 + n % 2 * 1e-4, Drive(True, 0.0, 0.25))
    assert model.travel == pytest.approx(1.0)


def test_a_push_is_lost_while_the_drive_is_saturated():
    model = speed_drive()
    done = [model.follow(n / 10, Drive(True, 3.0, 2.8)) for n in range(40)]
    assert {(drive.saturated, drive.sent_push) for drive in done} == {(True, 0.0)}
    assert (done[10].base, done[-1].base) == pytest.approx((0.5, 1.0))


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_the_bounded_minimum_is_that_of_a_library(seed, size):
    rng = np.random.default_rng(seed)
    root, bound = rng.normal(size=(size + 3, size + 1)), rng.uniform(0.01, 2, size)
    found = least_within(root.T @ root, np.eye(size + 1)[:-1], -bound, bound)
    peer = optimize.lsq_linear(root[:, :-1], -root[:, -1], (-bound, bound), method="bvls")
    assert found == pytest.approx([*peer.x, 1.0], abs=1e-6)


def test_bounds_that_exclude_each_other_give_no_minimum():
    rows = np.array([[1.0, 0.0], [1.0, 0.0]])
    assert least_within(np.eye(2), rows, np.array([1.0, -2.0]), np.array([2.0, -1.0])) is None


_UNPACED = pytest.mark.xfail(
    strict=True, reason="the drive's slew acts behind the shaper, and spoils its timing"
)


@pytest.mark.parametrize("slew", [0.0, pytest.param(5.0, marks=_UNPACED)])
def test_a_shaped_step_stirs_nothing_although_the_drive_has_a_slew(slew):
    config = load_config(None, COIL | {"relay.shaper": "zvd", "power_controller.drive.slew": slew})
    damper, drive = Damper(config), LimitedDrive(config.power_controller.drive)
    times = np.arange(2000) / 2000
    sent = [drive.follow(damper.mix(t, 0.0, float(t > 0)), 1 / 2000) for t in times.tolist()]
    stirred = np.diff(sent) @ np.exp(-prior_model(config).poles[0] * times[1:])
    assert abs(stirred) < 0.01
    assert sent[-1] == 1.0
