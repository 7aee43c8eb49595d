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
        ("arm", harm.Degrees, 6, "scale"),
    ],
)
def test_a_fault_ends_in_a_stop_that_names_it(name, kind, most, words):
    run = harm.run(name, kind, 0)
    assert (run.peak < most, run.states[-1]) == (True, DamperState.STOPPED)
    assert words in run.damper.cause


def test_a_sensor_that_is_half_a_period_late_is_stopped_or_taken_for_reversed():
    run = harm.run("gantry", harm.HalfLate, 0)
    assert (run.peak < 3, run.states[-1] in harm.LATCHED) == (True, True)
    assert "feed the" in run.damper.cause + run.states[-1].meaning


@pytest.mark.parametrize(
    ("name", "kind", "most"),
    [
        ("gantry", harm.Gain, 3),
        ("gantry", harm.ShortRope, 3),
        ("gantry", harm.EStop, 1.6),
        ("tank", harm.Knocks, 4),
        ("arm", harm.KickAfterJump, 3),
    ],
)
def test_a_fault_that_can_be_lived_with_ends_damped(name, kind, most):
    run = harm.run(name, kind, 0)
    assert (run.peak < most, run.end < 0.1, run.damper.cause) == (True, True, "")


def test_a_dead_band_leaves_no_limit_cycle_and_the_next_kick_is_damped():
    run = harm.run("tank", harm.DeadBandKickedTwice, 0)
    assert abs(run.push[run.between(35, 60)]).max() < 1 / 6  # so the drive stands still
    assert (run.end < 1, run.damper.cause) == (True, "")


@pytest.mark.parametrize("kind", [harm.Lost, harm.Frozen])
def test_a_dead_sensor_is_blind_within_two_periods_and_damping_resumes(kind):
    run = harm.run("gantry", kind, 0)
    assert run.state_at(3) is run.state_at(6.9) is DamperState.BLIND
    assert (run.push[run.between(3, 7)].any(), run.end < 0.1) == (False, True)


@pytest.mark.parametrize("kind", [harm.Jump, harm.Stuck, harm.Tilt])
def test_a_still_machine_is_not_shaken_by_its_sensor(kind):
    assert harm.run("gantry", kind, 0).peak < 0.3


@pytest.mark.parametrize(("kind", "most"), [(harm.Gusts, 0.8), (harm.Resonance, 0.3)])
def test_a_lasting_disturbance_is_not_taken_for_a_runaway(kind, most):
    # About one run in twenty is beyond the bound, as `./run bench harm` shows.
    shares = []
    for seed in range(3):
        ours, alone = (harm.run("gantry", kind, seed, damped) for damped in (True, False))
        late = ours.between(20)
        shares.append(ours.amplitude[late].mean() / alone.amplitude[late].mean())
    assert (sorted(shares)[1] < most, max(shares) < 1) == (True, True), shares
