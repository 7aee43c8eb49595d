import collections
import itertools
import math

import pytest

from powerctl_ros.config import load_config
from powerctl_ros.control.mixer import Mixer
from powerctl_ros.control.signals import Compensation


def mixer_for(kind, **settings):
    field = "linear.x" if kind == "Twist" else ""
    relay = {f"relay.{k}": v for k, v in (settings | {"type": kind, "field": field}).items()}
    return Mixer(load_config(None, relay))


@pytest.mark.parametrize(("kind", "first"), [("Float64", 1.0), ("Twist", 0.25)])
def test_after_a_lapse_a_set_point_starts_where_it_is_and_a_speed_from_rest(kind, first):
    mixer = mixer_for(kind, shaper="zvd")
    mixer.command(0.0, -0.5, 0.5)
    mixer.command(0.6, 1.0, 0.5)
    assert mixer.base(0.6) == pytest.approx(first)
    assert mixer.base(1.0) == 1.0


def test_a_command_that_has_lapsed_stays_so_when_time_starts_over():
    mixer = mixer_for("Twist")
    mixer.command(10.0, 1.0, 0.5)
    assert [mixer.is_live(now) for now in (10.4, 0.0, 10.1)] == [True, False, False]


def test_a_push_is_cut_to_what_is_allowed_at_once():
    mixer = mixer_for("Float64")
    mixer.receive(Compensation(0.0, 1, -2.0, 0.0, 9.0))
    mixer.play(0.1, 0.0)
    before, mixer.allowed = mixer.add(5.0), 0.5
    mixer.play(0.2, 0.0)
    assert (before, mixer.add(5.0)) == (3.0, 4.5)


def stream(command, lag=1.0, delay=1):
    """A servo's positions, under pushes of +0.01, +0.004 and -0.01 for 100 commands each."""
    mixer, position, found = mixer_for("Float64"), 0.0, []
    measured = collections.deque([0.0] * delay, maxlen=delay)
    for n in range(500):
        if n in (20, 120, 220, 320):
            push = {20: 0.01, 120: 0.004, 220: -0.01, 320: 0.0}[n]
            mixer.receive(Compensation(n / 100 - 0.005, n, push, 0.0, 9.0))
        mixer.command(n / 100, command(n, measured[0]))
        mixer.play(n / 100, 0.0)
        position += lag * (mixer.mix(n / 100) - position)
        measured.append(position)
        found.append(position)
    return found


@pytest.mark.parametrize("step", [0.0, 0.002])
@pytest.mark.parametrize(("lag", "delay"), [(1.0, 1), (0.3, 1), (1.0, 2)])
def test_commands_that_echo_the_position_do_not_pile_the_push_up(lag, delay, step):
    found = stream(lambda n, measured: measured + step, lag, delay)
    found = [(a + b) / 2 for a, b in itertools.pairwise(found)]  # a delay makes it alternate
    speed = (found[-1] - found[-61]) / 60
    away = [position - found[15] - speed * (n - 15) for n, position in enumerate(found)]
    assert max(map(abs, away)) < 0.05
    assert 0.0099 < away[115] < (0.0101 if delay == 1 else 0.02)  # a delay hides part of the echo
    assert away[-1] == pytest.approx(0.0, abs=1.5e-3)


@pytest.mark.parametrize("path", [lambda n: 0.3, lambda n: 0.003 * n, lambda n: math.sin(n / 20)])
def test_other_commands_get_the_whole_push(path):
    found = stream(lambda n, measured: path(n))
    assert [found[n] - path(n) for n in (115, 215, 315, 499)] == pytest.approx(
        [0.01, 0.004, -0.01, 0]
    )
