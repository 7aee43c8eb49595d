"""Ramps, on machines with limits. `./run bench moves` has the draws and the longer runs."""

import itertools
import math
import random

import pytest

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control import Damper
from support import moves
from support.plants import Gantry

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", moves.MACHINES)
def test_a_kick_and_a_move_are_damped_in_place_with_few_messages(name):
    plant, move = moves.MACHINES[name]
    for what in (moves.KICK, move):
        # The noise decides how some kicks begin. `./run bench moves` counts the late ones.
        scores = (moves.score(plant, Damper(moves.tuned(name)), what, seed) for seed in (5, 6, 7))
        first = next(scores)
        if not first.meets(plant):
            assert (what, first.five < 0.05) == (moves.KICK, True), first
            assert all(score.meets(plant) for score in scores)
        assert (first.off < 0.1, first.messages < 3) == (True, True), first


@pytest.mark.parametrize(("hold", "speed"), [("ramps", 1.0), ("levels", 0.6)])
def test_long_legs_end_in_place_and_a_kick_is_then_damped_as_before(hold, speed):
    name = "gantry, load's position"
    off, swing, kick = moves.legs(moves.MACHINES[name][0], moves.tuned(name, hold), speed, count=3)
    assert (off < 0.06, swing < 0.02, kick < 0.05) == (True,) * 3, (off, swing, kick)


@pytest.mark.parametrize("ends", [(7.0, 1.5), (1.5, 7.0)])
def test_a_crane_with_no_model_is_damped_while_it_hoists(ends):
    config = moves.config_for(Gantry(), Family.on_rope(None, 3.0))
    assert moves.hoisted(config, *ends) < 0.03


def test_an_arm_is_damped_between_the_poses_at_which_it_was_tuned():
    plant = moves.MACHINES["arm, gyro"][0]
    assert all(score.meets(plant) for score in moves.at_pose("gyro", 0.7))


def test_what_is_sent_is_within_the_limits_and_the_push_has_no_steps():
    name, sent = "gantry, 3 m", [0.0]
    (plant, move), damper = moves.MACHINES[name], Damper(moves.tuned(name))
    moves.outcome(plant, lambda *sample: sent.append(damper.mix(*sample)) or sent[-1], move, 3)
    assert max(map(abs, sent)) <= plant.top_speed
    steps = [abs(b - a) / plant.dt for a, b in itertools.pairwise(sent)]
    assert max(steps) == pytest.approx(plant.top_acceleration)


def test_set_points_that_echo_the_position_do_not_let_ramps_walk_the_arm_away():
    name, sent = "arm, gyro", [0.0]
    config = with_overrides(moves.tuned(name), {"relay.type": "Float64"})
    plant, damper = moves.MACHINES[name][0], Damper(config)

    def echo(t, reading, command):
        sent.append(damper.mix(t, reading, sent[-1]))
        return sent[-1]

    swings = moves.outcome(plant, echo, moves.KICK).swings
    assert swings[10] < 0.1 * swings[0]
    assert max(map(abs, sent)) < 2 * plant.limit


def test_an_echo_that_the_mixer_misses_does_not_keep_the_arm_ringing():
    name, causes = "arm, gyro", []
    plant = moves.MACHINES[name][0]
    for seed in range(4):
        damper = Damper(moves.tuned(name))

        def echo(t, reading, command, damper=damper):
            return damper.mix(t, reading, plant.shoulder)

        swings = moves.outcome(plant, echo, moves.KICK, 35, seed).swings
        causes.append(damper.cause)
        assert swings[-1] < swings[0]
    assert any("give the pushes back" in cause for cause in causes)


@pytest.mark.parametrize("name", ["gantry, load's position", "mast, accelerometer"])
def test_a_joystick_that_is_never_left_alone_does_not_stop_the_damper(name):
    (plant, move), damper = moves.MACHINES[name], Damper(moves.tuned(name))
    draw, reading, due = random.Random(0), plant.reset(0), -1.0
    while plant.time < 80 * plant.period:
        if plant.time > due:
            speed = draw.choice([-1, 0, 1]) * move.height
            due = plant.time + plant.period * draw.uniform(0.3, 1.5)
        reading = plant.step(damper.mix(plant.time, reading, speed))
    assert damper.cause == ""


def test_a_broken_command_gives_a_broken_sum_and_does_not_stay_in_the_damper():
    damper = Damper(moves.tuned("gantry, 3 m"))
    assert math.isnan(damper.mix(0.0, 0.0, math.nan))
    assert [damper.mix(n / 50, 0.0, 0.005) for n in (1, 2)][-1] == 0.005
