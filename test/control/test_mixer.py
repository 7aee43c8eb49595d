"""What test_rules.py leaves open: the supervisor's status, the ceiling, and a command's life."""

import math

import pytest

from powerctl_ros.config import load_config
from powerctl_ros.control.machine.mixer import mixer_of
from powerctl_ros.control.machine.shaping import shaper_for
from powerctl_ros.control.machine.stream_mixer import StreamMixer
from powerctl_ros.control.prior import prior_model
from powerctl_ros.control.signals import Compensation


def pushing(push, **drive):
    mixer = mixer_of(
        load_config(None, {f"power_controller.drive.{k}": v for k, v in drive.items()})
    )
    mixer.hold.receive(Compensation(0.0, 1, push, 0.0, 9.0))
    for t in (0.01, 0.02):
        mixer.play(t, 0.0, t)
    return mixer


def stream(at_rest):
    config = load_config()
    return StreamMixer([mixer_of(config)], shaper_for(prior_model(config), "zvd"), at_rest)


def test_a_push_is_cut_to_what_is_allowed_at_once():
    mixer = pushing(-2.0)
    before, mixer.allowed = mixer.mix(5.0), 0.5
    mixer.play(0.03, 0.0, 0.03)
    assert (before, mixer.mix(5.0)) == (3.0, 4.5)


def test_a_lower_limit_holds_before_the_next_sample():
    mixer = pushing(-2.0)
    mixer.hold.limit = 0.25
    assert mixer.mix(5.0) == 4.75


@pytest.mark.parametrize(
    ("drive", "sent"),
    [
        ({}, [0.2, 0.7, 1.1, 0.7, 1.7]),  # the coil under another's PI, or an experiment
        ({"command": "speed"}, [0.2, 0.5, 0.9, 0.7, 1.5]),
        ({"command": "speed", "command_max": 1.0}, [0.2, 0.7, 0.9, 0.7, 1.5]),
        ({"command": "position"}, [0.2, 0.7, 1.1, 0.7, 1.7]),
        ({"command": "position", "command_max": 1.0}, [0.2, 0.7, 1.0, 0.7, 1.5]),
    ],
)
def test_at_the_drives_top_the_push_gives_way_and_the_command_does_not(drive, sent):
    mixer = pushing(0.2, **drive)
    assert [mixer.mix(command) for command in (0.0, 0.5, 0.9, 0.5, 1.5)] == pytest.approx(sent)


@pytest.mark.parametrize(("at_rest", "first"), [(False, 1.0), (True, 0.25)])
def test_after_a_lapse_a_set_point_starts_where_it_is_and_a_speed_from_rest(at_rest, first):
    mixer = stream(at_rest)
    mixer.command(0.0, [-0.5], [0], 0.5, None)
    mixer.command(0.6, [1.0], [0], 0.5, None)
    sent = [mixer.mix(mixer.shaped(now)) for now in (0.6, 1.0)]
    assert sent == [[pytest.approx(first)], [1.0]]


def test_a_command_that_has_lapsed_stays_so_when_time_starts_over():
    mixer = stream(at_rest=True)
    mixer.command(10.0, [1.0], [0], 0.5, None)
    assert [mixer.is_live(now) for now in (10.4, 0.0, 10.1)] == [True, False, False]


def test_a_shaper_delays_every_field_alike_so_a_straight_path_stays_straight():
    mixer, sent = stream(at_rest=True), []
    for n in range(100):
        mixer.command(n / 100, [0.4, 0.2, math.inf], [0], 0.5, None)
        sent.append(mixer.mix(mixer.shaped(n / 100)))
    assert sent[0][0] < 0.2
    assert sent[-1] == [0.4, 0.2, math.inf]
    assert [y / x for x, y, _ in sent] == pytest.approx([0.5] * 100)
