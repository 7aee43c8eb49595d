"""The adder's C++ core, against the Python mixer."""

import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from powerctl_ros.config import load_config
from powerctl_ros.control import Damper
from powerctl_ros.control.machine.mixer import mixer_of
from powerctl_ros.control.signals import Compensation, Plan
from powerctl_ros.simulation.trial import undamped
from support import moves
from support.adder import Core

DT = 1 / 128  # exact in binary, so that both sides meet an edge on the same sample
_sizes = st.floats(-2, 2) | st.sampled_from([math.nan, math.inf])
_ticks = st.integers(-20, 40).map(lambda n: n * DT)
_events = st.one_of(
    st.tuples(st.just("samples"), st.integers(1, 30)),
    st.tuples(st.just("late sample"), st.integers(0, 20)),
    st.tuples(st.just("allow"), st.floats(0, 2) | st.just(math.inf)),
    st.tuples(st.just("plan"), _ticks, st.integers(-1, 9), st.lists(_sizes, max_size=6)),
    st.tuples(st.just("level"), _ticks | st.just(5.0), _ticks, _ticks, _sizes),
)


@settings(max_examples=400)
@example([("plan", DT, 0, []), ("level", 0.0, 0.0, 2 * DT, 1.0)], 1.0, 0.0)
@given(st.lists(_events, max_size=25), st.sampled_from([1.0, 1e4]), st.sampled_from([0.0, 1.8e9]))
def test_it_plays_whatever_it_is_sent_as_the_python_mixer_does(events, slew, t):
    python = mixer_of(load_config(None, {"power_controller.max_voltage": 1.5, "relay.slew": slew}))
    core, now = Core(1.5, slew), 0.0
    for kind, *values in [("samples", 1), *events, ("samples", 70)]:
        if kind == "samples":
            for _ in range(*values):
                t, now = t + DT, now + DT
                python.play(t, 0.0, now)
                core.play(t, 0.0, True)
                assert core.step(DT) == pytest.approx(python.push, abs=1e-9)
        elif kind == "late sample":
            python.play(t - values[0] * DT, 0.0, now)
            core.play(t - values[0] * DT, 0.0, True)
        elif kind == "allow":
            python.allowed = values[0]
            core.allow(*values)
        else:
            time = t + values[0]
            if kind == "plan":
                answer = Plan(time, 1, values[1] * DT, tuple(values[2]))
            else:
                answer = Compensation(time, 1, values[3], t + values[1], t + values[2])
            python.hold.receive(answer)
            core.receive(answer)


@pytest.mark.slow
def test_on_a_real_dampers_plans_it_gives_the_same_pushes_and_the_arm_ends_still():
    (plant, move), config = moves.MACHINES["arm, gyro"], moves.tuned("arm, gyro")
    damper, core, errors = Damper(config), Core(config.power_controller.max_voltage, 1e9), []
    damper.mixer._slew, answer = 0.0, damper.link

    def link(report):
        if sent := answer(report):
            core.receive(sent)
        return sent

    def mix(t, reading, command):
        core.play(t, 0.0, True)
        push = core.step(plant.dt)
        damper.mix(t, reading, command)
        core.allow(damper.mixer.allowed)
        errors.append(abs(push - damper.mixer.push))
        return command + push

    damper.link = link
    ours, alone = (moves.outcome(plant, way, move).swings[10] for way in (mix, undamped))
    assert max(errors) < 1e-9
    assert ours < 0.05 * alone


def pushing(slew=1e9, dt=0.01):
    core = Core(1.0, slew)
    core.play(0.0, 0.0, True)
    core.receive(Compensation(0.0, 1, 1.0, 0.0, 1e3))
    for n in range(1, 201):
        core.play(n * dt, 0.0, True)
        push = core.step(dt)
    assert push == 1.0
    return core


@pytest.mark.parametrize(("dt", "patience"), [(0.01, 0.1), (0.2, 0.7)])
def test_once_the_samples_stop_the_push_fades_within_the_slew(dt, patience):
    core = pushing(slew=2.0, dt=dt)
    pushes = [core.step(0.001) for _ in range(1300)]
    start = round(patience * 1000)
    assert [pushes[start + n] for n in (-5, 250, 505)] == pytest.approx([1, 0.5, 0], abs=0.005)


def test_samples_without_a_reading_start_no_push_and_do_not_keep_one_up():
    core = pushing()
    core.receive(Compensation(2.0, 2, -1.0, 2.0, 1e3))
    pushes = [core.play(2 + n / 100, math.nan, True) or core.step(0.01) for n in range(1, 20)]
    assert (pushes[0], min(pushes), pushes[-1]) == (1.0, 0.0, 0.0)


@pytest.mark.parametrize(("t", "enabled"), [(2.01, False), (0.01, True)])
def test_it_lets_go_when_disabled_or_when_time_starts_over(t, enabled):
    core = pushing()
    core.play(t, 0.0, enabled)
    assert core.step(0.01) == 0.0


@pytest.mark.parametrize("period", [math.nan, -1.0])
def test_a_broken_period_or_allowance_gives_no_broken_push(period):
    core = pushing()
    assert core.step(period) == 1.0
    core.allow(math.nan)
    assert core.step(0.01) == 0.0


def test_a_push_ends_though_the_managers_clock_stands():
    core = pushing()
    assert [core.step(0.0) for _ in range(110)][-1] == 0.0


def test_after_a_release_an_old_sample_starts_no_push():
    core = pushing()
    core.release()
    assert core.step(0.01) == 0.0
