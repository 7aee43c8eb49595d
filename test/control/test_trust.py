"""A wrong estimate against the PI alone. `./run bench misled` has the larger sample."""

import numpy as np
import pytest

from powerctl_ros.analysis.simulation import simulate
from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.simulation.plant import Plant
from powerctl_ros.simulation.scenarios import draw_rig
from support import disturbed, lossy_link
from support.misled import DISTURBANCES, compare
from support.signals import feed, figures, sine

MARGIN = 1.05


@pytest.mark.parametrize("kind", DISTURBANCES)
def test_a_misled_estimate_gives_no_more_ringing_than_pi_alone(kind):
    assert max(compare(kind, seed, seconds=6)["ringing"] for seed in range(12)) < MARGIN


@pytest.mark.parametrize("factor", [0.4, 0.6, 2.5])
def test_nor_does_a_jump_at_any_moment_of_the_first_and_largest_impulses(factor):
    for sample in range(1250, 2250, 50):
        assert compare("frequency jump", 0, 2.5, jump=(sample, factor))["ringing"] < MARGIN


@pytest.mark.parametrize("seed", [15, 50, 1037, 1478])
def test_nor_does_a_spring_that_softens_while_friction_holds_the_first_impulse(seed):
    assert compare("soft jump", seed, seconds=2.5)["ringing"] < MARGIN


@pytest.mark.parametrize("seed", [559, 3443, 5_000_657])
def test_nor_do_the_worst_jumps_found_by_chance(seed):
    assert compare("frequency jump", seed, seconds=5)["ringing"] < MARGIN


@pytest.mark.parametrize(
    "plant",
    [
        {"second_mode_share": 0.25, "second_mode_omega": 31.0},
        {"second_mode_share": 0.58, "second_mode_omega": 23.2},
        {"second_mode_share": 0.55, "second_mode_omega": 11.9},
        {
            "second_mode_share": -0.26,
            "second_mode_omega": 35.4,
            "stiffness_scale": 1.77,
            "command_delay": 0.011,
            "release_offset": 0.0014,
        },
    ],
    ids=["at twice the frequency", "beating", "beating below", "of the wrong sign"],
)
def test_nor_does_a_second_mode(plant):
    assert compare("two modes", 0, **plant)["ringing"] < MARGIN


@pytest.mark.parametrize(
    "seed",
    [10025, 10810, 11013, 10330, 10573, 20349, 44493, 131149, 154659, 156033],
    ids=[
        "at the top of a beat",
        "that looks like a decay",
        "that looks like growth",
        "stirred by the start of an impulse",
        "of the opposite sign",
        "that the impulses feed",
        "that rebounds after each burst",
        "to which a burst hands the ringing",
        "whose beat rises through a whole look",
        "that looks clean as it grows",
    ],
)
def test_nor_does_a_close_mode(seed):
    assert compare("two modes", seed)["ringing"] < MARGIN


def test_nor_does_a_beat_that_rises_faster_than_the_pi_could_make_one_mode():
    plant = {"stiffness_scale": 1.503, "friction_scale": 0.752, "release_offset": 0.00105}
    modes = {"second_mode_share": -0.561, "second_mode_omega": 16.73}
    assert compare("two modes", 1005, 3, **plant, **modes)["ringing"] < MARGIN


def test_nor_does_a_fast_mode_that_has_only_just_prevailed():
    assert compare("two modes", 40_001)["ringing"] < MARGIN


def test_a_burst_that_stalls_pauses_so_that_hidden_modes_can_show():
    t, y, _ = sine(periods=30, noise=1e-5)
    # The ringing falls to a tenth, and then stays there whatever is sent.
    y = 0.0105 + (y - 0.0105) * np.interp(t, [0.9, 1.6], [1.0, 0.1])
    sent = [out.scheduled for out in feed(t, y) if out.scheduled and out.scheduled.voltage]
    pauses = np.flatnonzero(np.diff([item.apply_at for item in sent]) > 1.0)
    assert len(pauses) >= 2
    assert np.diff(pauses).max() <= 12


@pytest.mark.parametrize(
    ("kind", "seed"), [("frequency jump", 3417), ("soft jump", 4), ("dropouts", 608)]
)
def test_nor_does_the_pis_return_after_a_burst_that_was_cut_short(kind, seed):
    smoothed, plain = (compare(kind, seed, 5, smoothed=on)["ringing"] for on in (True, False))
    assert smoothed < MARGIN < plain


def test_nor_does_an_impulse_sized_on_a_window_full_of_gaps():
    assert compare("dropouts", 310, seconds=4)["ringing"] < MARGIN


@pytest.mark.parametrize(
    ("kind", "seed"), [("dropouts", 517), ("dropouts", 1682), ("NaN runs", 1188)]
)
def test_nor_does_an_impulse_whose_successor_falls_into_a_gap(kind, seed):
    assert compare(kind, seed, seconds=4)["ringing"] < MARGIN


@pytest.mark.parametrize("kind", ["outliers", "dropouts"])
def test_caution_does_not_stop_the_damping(kind):
    assert all(compare(kind, seed)["end"] < 2e-4 for seed in range(4))


@pytest.mark.parametrize("kind", disturbed.DISTURBANCES)
def test_nor_does_it_let_a_rig_diverge_that_keeps_being_disturbed(kind):
    assert max(disturbed.ringing(kind, seed).max() for seed in range(3)) < 0.007


@pytest.mark.parametrize("seed", [28, 91, 113])
def test_a_soft_rig_is_damped_though_every_fifth_compensation_is_lost(seed):
    config = load_config(None, draw_rig(seed))
    plant, loop = Plant(config.plant_sim), ControlLoop(config)
    hold = loop.regulator.hold
    receive = hold.receive
    hold.receive = lambda message: message.sequence % 5 == 0 or receive(message)
    for n in range(24_000):
        plant.advance(loop.step(n * plant.dt, plant.measure()).voltage)
    assert plant.ringing < 5e-4


@pytest.mark.parametrize("seed", [0, 181, 187])
def test_release_is_damped_over_a_slow_and_lossy_link(seed):
    residual, _, fault = lossy_link.release(seed)
    assert residual < 5e-5
    assert fault is None


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_impulses_lost_in_an_outage_are_not_learnt_as_friction(seed):
    residual, settling, fault = lossy_link.release(seed, outage=3.0)
    assert residual < 5e-5
    assert settling < 10
    assert fault is None


def test_impulses_so_large_that_they_cost_the_lock_are_not_repeated_for_ever():
    assert figures(draw_rig(1434))["residual_amplitude_m"] < 5e-5


def test_a_friction_at_the_limit_is_not_taken_for_an_outage():
    assert figures({"plant_sim.friction_scale": 3.8})["residual_amplitude_m"] < 5e-5


@pytest.mark.parametrize(
    ("delay", "limit"), [(0.016, 5e-5), (0.032, 5e-4)], ids=["15 degrees", "30 degrees"]
)
def test_a_rig_that_answers_early_is_still_damped(delay, limit):
    early = {"power_controller.delay": delay, "power_controller.damping_fraction": 0.65}
    assert figures(early)["residual_amplitude_m"] < limit


def test_the_law_says_why_it_waits_for_as_long_as_the_motion_is_unclean():
    t, y, _ = sine(periods=16)
    loop = ControlLoop(load_config(None, {"power_controller.start_time": 2.5}))
    y += np.where(t > 1.0, 3e-4 * np.sin(25 * t), 0.0)
    assert not any(loop.step(*sample).compensation for sample in zip(t, y, strict=True))
    assert "not one clean mode" in loop.power_controller.warning
    for later in t[-1] + t[1:]:
        loop.step(later, 0.0105)
    assert loop.power_controller.warning is None


def test_a_model_with_the_wrong_sign_makes_the_law_stand_back_and_say_so():
    wrong = {"power_controller.numerator": [-0.1544, -3432], "plant_sim.release_offset": 0.0003}
    result = simulate(load_config(None, wrong | {"plant_sim.duration": 8}))
    assert any("made the oscillation grow" in warning for warning in result.warnings)
