import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from powerctl_ros.config import load_config
from powerctl_ros.config.schema import DriveConfig
from powerctl_ros.control.laws.cost import least_within
from powerctl_ros.control.limits import DriveLimits
from powerctl_ros.control.mixer import Mixer
from powerctl_ros.control.prior import prior_model
from powerctl_ros.control.shaping import shaper_for
from powerctl_ros.control.stream_mixer import StreamMixer

numbers = st.floats(-5, 5)


@given(st.lists(st.tuples(st.floats(0, 0.5), numbers, numbers), max_size=30))
def test_the_sum_never_passes_the_drives_limits(steps):
    limits, now = DriveLimits(DriveConfig("speed", 0.5, 1.0), True), 0.0
    for dt, command, push in steps:
        before, now = limits.total, now + dt
        limits.follow(now, command, push)
        assert abs(limits.total) <= 1.0
        assert abs(limits.total - before) <= 0.5 * dt + 1e-12


@given(st.lists(numbers, max_size=30))
def test_with_no_push_the_sum_is_what_the_drive_would_have_made_of_the_command(commands):
    limits = DriveLimits(DriveConfig("speed", 0.5, 1.0), True)
    for n, command in enumerate(commands):
        limits.follow(n / 10, command, 0.0)
        assert limits.total == limits.base


def test_where_the_top_speed_is_not_known_no_push_passes_the_fastest_command():
    limits, totals = DriveLimits(DriveConfig("speed"), True), []
    for command, push in ((0.0, 0.2), (0.8, 0.2), (0.8, -0.2), (0.5, 0.2)):
        limits.follow(0.0, command, push)
        totals.append(limits.total)
    assert totals == pytest.approx([0.2, 0.8, 0.6, 0.7])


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


def test_a_shaper_delays_every_field_alike_so_a_straight_path_stays_straight():
    config = load_config(None, {"relay.type": "Twist", "relay.field": "linear.x"})
    stream = StreamMixer([Mixer(config)], shaper_for(prior_model(config), "zvd"), at_rest=True)
    sent = []
    for n in range(100):
        stream.command(n / 100, [0.4, 0.2, math.inf], [0], 0.5, None)
        sent.append(stream.mix(n / 100))
    assert (sent[0][0] < 0.2, sent[-1]) == (True, [0.4, 0.2, math.inf])
    assert [y / x for x, y, _ in sent] == pytest.approx([0.5] * 100)


def test_a_shaped_step_stirs_nothing_although_the_drive_has_a_slew():
    config = load_config(None, {"relay.shaper": "zvd", "power_controller.drive.slew": 5.0})
    mixer, times, sent = Mixer(config), np.arange(2000) / 2000, []
    for t in times.tolist():
        mixer.command(t, float(t > 0))
        sent.append(mixer.mix(t))
    stirred = np.diff(sent) @ np.exp(-prior_model(config).poles[0] * times[1:])
    assert (abs(stirred) < 0.01, sent[-1]) == (True, 1.0)
