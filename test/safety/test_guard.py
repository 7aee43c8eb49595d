import itertools
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.config.schema import GuardConfig
from powerctl_ros.control.signals import PlantState
from powerctl_ros.safety.guard import Guard
from support.faults import healthy_run


def drive(guard, seconds, position=lambda t: 0.01, voltage=4.0, age=0.0, noise=1e-5):
    draw, outputs = random.Random(0), []
    start = 0.0 if math.isnan(guard.time) else guard.time
    for n in range(1, round(seconds * 2000) + 1):
        t = start + n / 2000
        guard.expect_answer(t)
        if voltage is not None:
            guard.command(voltage, t, age)
        outputs.append(guard.step(t, position(t) + draw.gauss(0, noise)))
    return outputs


@pytest.fixture
def active():
    guard = Guard(GuardConfig(amplitude_max=0.006), holding=4.0)
    drive(guard, 1.0)
    return guard


@pytest.mark.parametrize(
    ("cause", "within", "trouble"),
    [
        ("command_stale", 0.541, {"voltage": None}),
        ("command_not_finite", 0.001, {"voltage": math.nan}),
        ("command_not_finite", 0.001, {"voltage": math.inf}),
        ("saturation", 1.001, {"voltage": 12.0}),
        ("saturation", 1.001, {"voltage": -1.0}),
        ("heating", 4.6, {"voltage": 9.0}),
        ("compensator_silent", 4.01, {"age": 6.0}),
        ("sensor_range", 0.501, {"position": lambda t: math.nan}),
        ("sensor_frozen", 0.202, {"noise": 0.0}),
        ("travel", 0.002, {"position": lambda t: 0.05}),
        ("amplitude", 0.6, {"position": lambda t: 0.01 + 0.0065 * math.sin(16 * t)}),
    ],
)
def test_a_fault_latches_and_ramps_the_coil_down(active, cause, within, trouble):
    drive(active, within, **trouble)
    assert active.fault.cause == cause
    outputs = drive(active, 10.0)
    assert max(a - b for a, b in itertools.pairwise(outputs)) < 0.00051
    assert outputs == sorted(outputs, reverse=True)
    assert (outputs[-1], active.state, active.fault.cause) == (0.0, PlantState.OFF, cause)
    assert "clear_fault" in active.arm()


def test_a_long_move_is_no_oscillation(active):
    drive(active, 2.0, position=lambda t: 0.01 + min(t - 1, 0.5) * 0.04)
    assert active.fault is None


def test_a_coarse_sensor_may_repeat_itself_until_the_command_moves():
    guard = Guard(GuardConfig(), holding=4.0)
    drive(guard, 5.0, noise=0.0)
    assert guard.fault is None
    drive(guard, 0.21, noise=0.0, voltage=5.5)
    assert guard.fault.cause == "sensor_frozen"


def test_arming_waits_for_the_controllers_and_then_ramps_up():
    guard = Guard(GuardConfig())
    assert not any(drive(guard, 0.1))
    guard.arm()
    assert not any(drive(guard, 0.1, age=math.inf))
    assert "power_controller" in guard.waiting_for
    outputs = drive(guard, 1.1)
    assert outputs[999] == pytest.approx(2.0, abs=0.01)
    assert (outputs[-1], guard.state) == (4.0, PlantState.ACTIVE)


def test_a_fault_clears_only_once_the_load_is_down_and_does_not_rearm(active):
    active.trip("test", "")
    assert "lowered" in active.clear()
    drive(active, 5.0)
    assert active.clear() is None
    assert not any(drive(active, 0.5))


def test_commands_from_the_future_keep_nothing_alive(active):
    active.command(9.0, 1e9)
    assert max(drive(active, 0.55, voltage=None)) == pytest.approx(4.0)
    assert active.fault.cause == "command_stale"


def test_a_command_from_the_future_before_the_first_sample_powers_nothing():
    guard = Guard(GuardConfig())
    guard.command(7.0, 1e9)
    guard.arm()
    assert not any(drive(guard, 2.0, voltage=None))


def test_a_waiting_arm_expires():
    guard = Guard(GuardConfig(arm_timeout=1.0))
    guard.arm()
    drive(guard, 1.1, voltage=None)
    assert not any(drive(guard, 1.0))
    assert "expired" in guard.notice


@pytest.mark.parametrize("bad", [math.nan, 1.0])
def test_one_bad_sample_parks_nothing(active, bad):
    drive(active, 0.0005, position=lambda t: bad)
    assert (drive(active, 1.0)[-1], active.fault) == (4.0, None)


def test_a_hold_is_the_mean_and_fades_back_without_a_step(active):
    drive(active, 0.02, voltage=7.0)
    held = drive(active, 0.3, voltage=None)[90:]
    assert (len(set(held)), active.holds) == (1, 1)
    assert held[0] == pytest.approx(4.3, abs=0.1)
    outputs = [held[0], *drive(active, 0.1, voltage=6.0)]
    assert max(b - a for a, b in itertools.pairwise(outputs)) < 0.03
    assert (outputs[-1], active.fault) == (6.0, None)


def test_with_no_hold_time_stale_commands_park_at_once():
    guard = Guard(GuardConfig(hold_time=0.0), holding=4.0)
    drive(guard, 1.0)
    drive(guard, 0.041, voltage=None)
    assert guard.fault.cause == "command_stale"


@given(st.lists(st.tuples(st.floats(), st.floats(-0.01, 0.05), st.floats(0, 0.02) | st.floats())))
def test_the_output_is_always_within_0_to_10_v(steps):
    guard, t = Guard(GuardConfig(), holding=4.0), 0.0
    for voltage, dt, y in steps:
        t += dt
        guard.expect_answer(t)
        guard.command(voltage, t)
        assert 0.0 <= guard.step(t, y) <= 10.0


@pytest.mark.slow
def test_knocks_and_quiet_trip_nothing():
    found = healthy_run(60)
    assert found["fault"] is None
    assert found["residual_amplitude_m"] < 5e-5
