"""Broken stamps, readings and commands, in the middle of a crane's push."""

import math

import pytest

from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control import Damper, DamperState
from powerctl_ros.simulation.trial import KICK
from support import moves

pytestmark = pytest.mark.slow
NAME = "gantry, 3 m"
PLANT = moves.MACHINES[NAME][0]


def in_mid_push(**changes):
    damper, reading = Damper(with_overrides(moves.tuned(NAME), changes)), PLANT.reset(1)
    PLANT.kick()
    while abs(sent := damper.mix(PLANT.time, reading, 0.0)) < 0.05:
        reading = PLANT.step(sent)
    return damper, reading


def run(damper, reading, seconds, sample=lambda t, y: (t, y), command=0.0):
    sent = []
    for _ in range(round(seconds / PLANT.dt)):
        sent.append(damper.mix(*sample(PLANT.time, reading), command))
        reading = PLANT.step(sent[-1])
    return sent, reading


@pytest.mark.parametrize("shaper", ["none", "zvd"])
@pytest.mark.parametrize("offset", [0.0, math.nan, -0.3, -50.0])
def test_with_a_time_that_stands_the_command_passes_and_damping_then_resumes(offset, shaper):
    damper, reading = in_mid_push(**{"relay.shaper": shaper})
    frozen = PLANT.time + offset
    for command in (0.8, 0.0):
        sent, reading = run(damper, reading, 3, lambda t, y: (frozen, y), command)
        assert set(sent[10:]) == {command}
    assert damper.state == DamperState.BLIND
    assert "stamps do not advance" in damper.cause
    size = PLANT.swing
    run(damper, reading, 8 * PLANT.period)
    assert PLANT.swing < 0.05 * size


def test_a_loop_that_is_twenty_times_as_fast_as_its_sensor_damps():
    damper = Damper(moves.tuned(NAME))

    def mix(t, reading, command):
        return [damper.mix(t, reading, command) for _ in range(20)][-1]

    swings = moves.outcome(PLANT, mix, KICK, 6).swings
    assert swings[10] < 0.05 * swings[0]


def test_the_largest_float_for_over_a_minute_is_blind_and_no_push_comes_back():
    damper, reading = in_mid_push()
    sent, _ = run(damper, reading, 70, lambda t, y: (t, 3.4e38))
    assert (set(sent[25:]), damper.state) == ({0.0}, DamperState.BLIND)


def test_stamps_that_jump_back_and_forth_are_named_and_nothing_is_pushed():
    def stamp(t, reading):
        return math.floor(t + 1.7e9) + (t + 1.7e9) % 4.294967296, reading

    damper, reading = Damper(moves.tuned(NAME)), PLANT.reset(1)
    _, reading = run(damper, reading, 10, stamp)
    PLANT.kick()
    sent, _ = run(damper, reading, 40, stamp)
    assert (set(sent), damper.state) == ({0.0}, DamperState.BLIND)
    assert "stamps jump back and forth" in damper.cause


@pytest.mark.parametrize("broken", [math.nan, None])
def test_a_position_after_broken_commands_is_sent_whole(broken):
    damper = Damper(moves.tuned("arm, gyro"))
    commands = [0.0] * 50 + [broken] * 150 + [1.0]
    sent = [damper.mix(n * 0.004, 0.0, command) for n, command in enumerate(commands)]
    assert repr(sent) == repr(commands)
