import doctest
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop, damper, loop
from powerctl_ros.control.signals import as_stamped
from support.signals import feed, sine

PRESETS = ["default", "paper"]


def test_the_examples_in_the_docstrings_run():
    assert (doctest.testmod(loop), doctest.testmod(damper)) == ((0, 3), (0, 2))


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    "bad",
    [
        lambda t, y: (t, y + 1),
        lambda t, y: (t - 0.01, 0.0),
        lambda t, y: (t - 1.0, 0.0),
        lambda t, y: (t + 1e-4, math.nan),
        lambda t, y: (t + 1e-4, -math.inf),
        lambda t, y: (math.nan, y),
        lambda t, y: (math.inf, y),
    ],
)
@pytest.mark.slow
def test_a_bad_sample_is_counted_and_changes_nothing(preset, bad):
    t, y, _ = sine(periods=10)
    clean = feed(t, y, load_config(preset))
    other = ControlLoop(load_config(preset))
    for n, expected in enumerate(clean):
        assert other.step(t[n], y[n]).voltage == expected.voltage
        if n == 6000:
            assert other.step(*bad(t[n], y[n])).voltage == expected.voltage
    assert other.observer.gate.non_finite + other.observer.gate.out_of_order == 1


@pytest.mark.parametrize("preset", PRESETS)
def test_after_a_jump_back_the_second_pass_equals_the_first(preset):
    t, y, _ = sine(periods=10)
    volts = [out.voltage for out in feed(np.tile(t + 1.8e9, 2), np.tile(y, 2), load_config(preset))]
    assert volts[: len(t)] == volts[len(t) :]


def test_one_stamp_from_the_far_future_does_not_stop_the_loop():
    t, y, _ = sine(periods=12)
    t[2000] += 1e6
    outputs = feed(t, y)
    assert outputs[-1].estimate.locked
    assert any(out.compensation for out in outputs[-2000:])


@pytest.mark.parametrize("preset", PRESETS)
def test_ros_sized_stamps_give_the_same_control(preset):
    t, y, _ = sine(periods=12)
    small, large = (
        [o.voltage for o in feed(t + start, y, load_config(preset))] for start in (0, 1.8e9)
    )
    assert np.percentile(np.abs(np.subtract(small, large)), 99) < 0.01


@pytest.mark.parametrize("preset", PRESETS)
def test_each_link_carries_two_messages_a_period_and_the_voltage_holds_between(preset):
    t, y, _ = sine(periods=30)
    late = feed(t, y, load_config(preset))[len(t) // 3 :]
    assert sum(out.extremum is not None for out in late) == pytest.approx(40, abs=1)
    assert sum(out.scheduled is not None for out in late) == pytest.approx(40, abs=1)
    assert np.count_nonzero(np.diff([out.compensation for out in late])) == pytest.approx(40, abs=1)


@pytest.mark.parametrize("preset", PRESETS)
@given(st.lists(st.tuples(st.floats(-0.1, 1) | st.floats(), st.floats()), max_size=60))
@pytest.mark.slow
def test_any_samples_give_a_voltage_within_the_limits(preset, steps):
    t, y, _ = sine(periods=2.5)
    other, now = ControlLoop(load_config(preset, {"power_controller.start_time": 0})), t[-1]
    for sample in zip(t[::4], y[::4], strict=True):
        other.step(*sample)
    for step, value in steps:
        out = other.step(now + step, value)
        now += step if abs(step) < 10 else 0
        assert 0 <= out.voltage <= 10
        assert math.isfinite(out.estimate.omega + out.estimate.amplitude + out.estimate.bias)


@given(st.floats(0, 2e9))
def test_a_time_that_has_been_through_a_stamp_stays_the_same(time):
    assert as_stamped(as_stamped(time)) == as_stamped(time) == pytest.approx(time, abs=1e-9)
