"""Faults that come after tuning. `./run bench harm` has every machine, and 20 seeds."""

import pytest

pytest.importorskip("mujoco")

from powerctl_ros.control import DamperState
from support import harm

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "kind", "most", "words"),
    [
        ("tank", harm.PapersLawLate, 3, "feed the swing"),
        ("gantry", harm.OtherAxis, 4, "does not answer"),
    ],
)
def test_a_fault_ends_in_a_stop_that_names_it(name, kind, most, words):
    run = harm.run(name, kind, 0)
    assert run.peak < most
    assert run.states[-1] == DamperState.STOPPED
    assert words in run.damper.cause


@pytest.mark.parametrize(
    ("name", "kind", "most"),
    [
        ("gantry", harm.Gain, 3),
        ("arm", harm.Gain, 4),
        ("tank", harm.QuarterLate, 3),
        ("mast", harm.Clipped, 1.6),
        ("gantry", harm.EStop, 1.6),
        ("tank", harm.Knocks, 4),
        ("arm", harm.KickAfterJump, 3),
    ],
)
def test_a_fault_that_can_be_lived_with_ends_damped(name, kind, most):
    run = harm.run(name, kind, 0)
    assert run.peak < most
    assert run.end < 0.1
    assert run.damper.cause == ""


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("gantry", harm.QuarterLate, "periods late"),
        pytest.param(
            *("gantry", harm.HalfLate, "periods late"),
            marks=pytest.mark.xfail(strict=True, reason="it peaks at 3.2 kicks, and is stopped"),
        ),
        ("mast", harm.Reversed, "the sign seems reversed"),
        ("arm", harm.Degrees, "degrees for radians"),
        ("gantry", harm.ShortRope, "Hz, and not at 0.288"),
    ],
)
def test_a_machine_that_is_far_from_its_model_is_damped_and_the_difference_named(name, kind, words):
    run = harm.run(name, kind, 0)
    assert run.peak < 3
    assert run.end < 0.1
    assert words in run.damper.learnt.warning


def test_a_healthy_machine_gets_no_warning():
    assert harm.run("mast", harm.Healthy, 0).damper.learnt.warning == ""


@pytest.mark.parametrize("kind", [harm.BitFlips, harm.Fan])
def test_what_only_the_sensor_feels_does_not_shake_the_machine_nor_hide_a_kick(kind):
    run = harm.run("mast", kind, 0)
    assert run.amplitude[run.between(-9, kind.kicks[0][0])].max() < 0.3
    assert run.end < 0.1
    assert run.damper.cause == ""


@pytest.mark.xfail(strict=True, reason="the model's second mode takes the tone")
def test_nor_does_a_tone_beside_a_mode_shake_it():
    run = harm.run("arm", harm.FanBesideMode, 0)
    assert run.amplitude[run.between(-9, 12)].max() < 0.3


def test_a_dead_band_leaves_no_limit_cycle_and_the_next_kick_is_damped():
    run = harm.run("tank", harm.DeadBandKickedTwice, 0)
    assert abs(run.push[run.between(35, 60)]).max() < 1 / 6  # so the drive stands still
    assert run.end < 1
    assert run.damper.cause == ""


@pytest.mark.parametrize("kind", [harm.Lost, harm.Frozen])
def test_a_dead_sensor_is_blind_within_two_periods_and_damping_resumes(kind):
    run = harm.run("gantry", kind, 0)
    assert run.state_at(3) is run.state_at(6.9) is DamperState.BLIND
    assert not run.push[run.between(3, 7)].any()
    assert run.end < 0.1


@pytest.mark.parametrize("kind", [harm.Jump, harm.Stuck, harm.Tilt])
def test_a_still_machine_is_not_shaken_by_its_sensor(kind):
    assert harm.run("gantry", kind, 0).peak < 0.3


def share_left(name, kind):
    """The mean swing from the twentieth period on, over that with no damper."""
    runs = (harm.run(name, kind, 0, damped) for damped in (True, False))
    ours, alone = (run.amplitude[run.between(20)].mean() for run in runs)
    return ours / alone


@pytest.mark.parametrize("name", ["gantry", "tank", "mast"])
def test_a_force_at_the_resonance_is_not_taken_for_a_runaway(name):
    assert share_left(name, harm.Resonance) < 0.3


@pytest.mark.parametrize("name", harm.MACHINES)
def test_gusts_are_held_down(name):
    assert share_left(name, harm.Gusts) < 0.8
