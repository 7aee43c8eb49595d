"""The supervisor's parts, and the states. test_harm.py has it on machines."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop, Damper, DamperState
from powerctl_ros.control.machine.supervision.limits import UNHEARD, Limits, Seen
from powerctl_ros.control.machine.supervision.liveness import FROZEN, LOST, Liveness
from powerctl_ros.control.machine.supervision.swing import SwingMeter
from support import ROOT
from support.live import ringing

CRANE = ROOT / "test" / "data" / "89d22f6" / "crane.yaml"
PERIOD = 2.84  # s, of that crane


def swings(readings, rate=100):
    meter = SwingMeter(1.0)
    return [meter.swing for n, y in enumerate(readings) if meter.add(n / rate, y)]


def feed(damper, signal, start, periods):
    """The pushes and states, with a sensor that no push moves."""
    noise, found = random.Random(0).gauss, []
    for t in np.arange(start, start + periods * PERIOD, 0.05).tolist():
        found.append((damper.step(t, signal(t) + noise(0, 1e-3), 0.0), damper.state))
    return [push for push, _ in found], [state for _, state in found]


def swinging(t):
    return 0.2 * math.sin(math.tau * t / PERIOD)


@given(st.floats(0, 7), st.floats(-1e3, 1e3), st.floats(-30, 30), st.sampled_from([20, 50, 400]))
def test_the_swing_is_a_sines_amplitude_on_any_offset_and_speed(phase, offset, speed, rate):
    t = np.arange(3 * rate) / rate
    found = swings(offset + speed * t + np.sin(math.tau * t + phase), rate)
    assert found[-1] == pytest.approx(1.0, rel=0.2)


@given(st.floats(-1e3, 1e3), st.integers(100, 200))
def test_a_jump_or_an_outlier_is_no_swing(size, at):
    n = np.arange(400)
    assert max(swings(size * (n >= at) + size * (n == at + 100))) == 0.0


def faults(readings):
    liveness = Liveness(1.0)
    return [liveness.fault(n / 100, y) for n, y in enumerate(readings)]


@pytest.mark.parametrize(("dead", "fault"), [(math.nan, LOST), (0.5, FROZEN)])
def test_a_dead_sensor_is_named_after_a_period_and_until_it_is_back(dead, fault):
    noise = np.random.default_rng(0).normal(0.5, 1e-3, 100).tolist()
    found = faults([*noise, *[dead] * 200, *noise])
    assert (set(found[:199]), set(found[202:300]), set(found[300:])) == ({""}, {fault}, {""})


@pytest.mark.parametrize("dither", [0.0, 0.3])
def test_a_coarse_sensor_on_a_machine_that_comes_to_rest_is_not_frozen(dither):
    t = np.arange(2000) / 100
    noise = dither * np.random.default_rng(0).uniform(-1, 1, len(t))
    assert not any(faults(np.round(50 * np.exp(-t) * np.sin(math.tau * t) + noise).tolist()))


@pytest.mark.parametrize("law", ["predictive", "delayed"])
def test_a_released_config_stops_on_a_sensor_that_does_not_answer_and_stays_stopped(law):
    damper = Damper(load_config(CRANE, {"power_controller.law": law}))
    pushes, states = feed(damper, swinging, 100.0, 36)
    assert (any(pushes), states[-1]) == (True, DamperState.STOPPED)
    assert "does not answer" in damper.cause
    damper.configure({"power_controller.max_voltage": 0.2})
    damper.enabled = False
    feed(damper, swinging, 300.0, 1)
    damper.enabled = True
    for signal, start in ((lambda t: math.nan, 310.0), (swinging, 400.0), (swinging, 0.0)):
        pushes, states = feed(damper, signal, start, 3)
        assert (any(pushes), set(states)) == (False, {DamperState.STOPPED})
    damper.reset()
    assert any(feed(damper, swinging, 20.0, 5)[0])


def test_breaks_between_short_spells_of_pushing_escape_no_judgement():
    damper = Damper(load_config(CRANE))
    for spell in range(20):
        for damper.enabled, start, periods in ((True, 0, 2), (False, 2, 1)):
            feed(damper, swinging, (3 * spell + start) * PERIOD, periods)
    assert damper.state is DamperState.STOPPED


def limits_after(swings, ceiling=0.0, stir=0.0):
    """With a swing for each quarter period, and every push that is allowed. Also those pushes."""
    limits, allowed = Limits(ceiling, decay=0.0, learns=True), []
    for swing in swings:
        limits.step(0.25, Seen(swing, 0.01, swing, limits.allowed, stir))
        allowed.append(limits.allowed)
    return limits, allowed


def test_pushes_that_the_filter_finds_unfelt_stop_although_gusts_excuse_every_pause():
    failures = []
    for is_unfelt in (False, True):
        limits = Limits(0.0, decay=0.0, learns=True)
        for quarter in range(100):
            swing = 1 + 0.4 * math.sin(quarter * 0.7)
            limits.step(0.25, Seen(swing, 0.01, swing, limits.allowed, 0.0, is_unfelt))
        failures.append(limits.failure[:26])
    assert failures == ["", "the sensor does not answer"]


def test_pushes_start_small_and_grow_only_once_the_swing_has_fallen():
    assert limits_after([1.0] * 8 + [0.6])[1] == [0.5] * 8 + [1.0]


def test_a_swing_that_will_not_fall_gets_pauses_and_smaller_pushes_and_then_a_stop():
    limits, allowed = limits_after([1.0] * 76)
    assert [share for share, _ in itertools.groupby(allowed)][:6] == [0.5, 0, 0.25, 0, 0.125, 0]
    assert limits.failure == UNHEARD


def test_a_swing_that_grows_gets_a_pause_at_once():
    assert limits_after([1.0] * 7 + [1.3, 1.5])[1][-2:] == [0.5, 0.0]


def test_a_swing_that_changes_in_the_pauses_too_is_never_put_down_to_the_pushes():
    limits, allowed = limits_after([1.0, 1.25] * 400)
    assert limits.failure == ""
    assert 0.7 < np.mean(np.array(allowed) > 0) < 1


@pytest.mark.parametrize(("ceiling", "last"), [(0.0, 0.0), (9.0, 1.0)])
def test_with_no_ceiling_a_move_may_stir_only_a_few_times_what_was_damped(ceiling, last):
    swings = [1.0] * 8 + [0.5, 1.0, 2.0, 2.9, 4.5]
    assert limits_after(swings, ceiling, stir=2.0)[1][-2:] == [1.0, last]


@pytest.mark.parametrize("ratio", [0.8, 1, 2, 4, 8, 16, 23])
def test_the_ceiling_holds_at_any_frequency_and_in_a_move(ratio):
    damper = Damper(load_config(CRANE, {"estimator.swing_max": 0.1}))
    for t in np.arange(0, 3 * PERIOD, 0.01).tolist():
        damper.step(t, 0.5 * t + swinging(ratio * t), math.sin(t))
    assert "swing_max" in damper.cause


def test_joined_axes_pause_and_stop_together_and_the_one_that_stopped_frees_both():
    deaf, other = (Damper(load_config(CRANE)) for _ in "xy")
    deaf.join(other)
    noise, rows = random.Random(0).gauss, []
    for t in np.arange(0, 22 * PERIOD, 0.05).tolist():
        for damper, signal in ((deaf, swinging(t)), (other, 0.0)):
            damper.step(t, signal + noise(0, 1e-3), 0.0)
        rows.append((deaf.observer.supervision.binds_others, other.mixer.allowed))
    paused = [now[1] for before, now in zip(rows, rows[5:], strict=False) if before[0] and now[0]]
    assert (len(paused) > 300, max(paused), max(allowed for _, allowed in rows) > 0) == (
        True,
        0,
        True,
    )
    assert (deaf.state, other.state) == (DamperState.STOPPED, DamperState.STOPPED)
    assert "another axis" in other.cause
    deaf.reset()
    assert feed(other, lambda t: 0.0, 100.0, 3)[1][-1] is DamperState.RESTING


def test_a_swing_past_swing_max_stops_it_and_a_jump_as_large_does_not():
    damper = Damper(load_config(CRANE, {"estimator.swing_max": 0.15}))
    assert DamperState.STOPPED not in feed(damper, lambda t: 1.0 * (t > 4), 0.0, 4)[1]
    assert feed(damper, lambda t: 1 + swinging(t), 4 * PERIOD, 1)[1][-1] is DamperState.STOPPED
    assert "swing_max" in damper.cause


def test_resting_is_not_said_of_a_machine_that_rings():
    damper = Damper(load_config(CRANE, {"power_controller.quiet_amplitude": 1.0}))
    assert feed(damper, lambda t: 0.0, 0.0, 3)[1][-1] is DamperState.RESTING
    pushes, states = feed(damper, swinging, 3 * PERIOD, 3)
    assert not any(pushes)
    assert DamperState.RESTING not in states[len(states) // 4 :]


def test_a_sensor_that_is_lost_from_the_start_is_blind():
    assert feed(Damper(load_config(CRANE)), lambda t: math.nan, 0.0, 2)[1][-1] is DamperState.BLIND


def test_while_disabled_nothing_is_pushed_shaped_or_learnt():
    def after(signal):
        damper = Damper(load_config(CRANE, {"relay.shaper": "zvd"}))
        damper.enabled = False
        for n in range(400):
            reading = signal(n / 20) * (n < 200) + 1e-3 * (n % 7)
            assert damper.mix(n / 20, reading, n % 2) == n % 2
        assert damper.state is DamperState.OFF
        damper.enabled = True
        return feed(damper, swinging, 20.0, 4)[0]

    assert after(swinging) == pytest.approx(after(lambda t: 3 * swinging(2 * t)), abs=1e-9)


def test_the_coil_is_left_to_its_guard():
    loop = ControlLoop(load_config(None, {"estimator.swing_max": 1e-4}))
    assert any([loop.step(*sample).compensation for sample in ringing(30)][-200:])
