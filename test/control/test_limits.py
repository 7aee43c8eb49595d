"""The drive's limits as a model, and the planner's bounded minimum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from powerctl_ros.config import load_config
from powerctl_ros.config.schema import DriveConfig
from powerctl_ros.control.drive_model import DriveModel, LimitedDrive
from powerctl_ros.control.laws.cost import least_within
from powerctl_ros.control.signals import Drive

numbers = st.floats(-5, 5)


def speed_drive():
    drive = {"command": "speed", "slew": 0.5, "command_max": 1.0}
    return DriveModel(load_config(None, {f"power_controller.drive.{k}": drive[k] for k in drive}))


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
    model = DriveModel(load_config())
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
