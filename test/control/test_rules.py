"""The mixer's two rules, on `Damper`, on the relay's mixer and on the adder's core.

1. What is sent is the command plus a push that is no larger than its limit.
2. A push ends unless fresh, good samples keep it alive.
"""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from powerctl_ros.config import load_config
from powerctl_ros.control import Damper
from powerctl_ros.control.machine.mixer import mixer_of
from powerctl_ros.control.machine.stream_mixer import StreamMixer
from powerctl_ros.control.signals import Compensation, Plan
from support import ROOT
from support.adder import Core

DT, LIMIT, SLEW = 0.01, 0.3, 2.0
WILD = st.sampled_from([math.nan, math.inf, -math.inf, 3.4e38, -1.7e308, 1.7e308, 0.0])
NUMBERS = st.floats(-2, 2) | WILD | st.floats()
# From one stamp to the next: onwards, but also repeats, steps back, leaps and no time at all.
STEPS = st.sampled_from([DT, DT, DT, 0.0, 1e-9, -DT, -0.7, -100.0, 0.9, 100.0]) | WILD
OFFSETS = st.sampled_from([0.0, -DT, 0.2, -5.0, 1e3]) | WILD
EVENTS = st.lists(
    st.tuples(st.just("samples"), st.integers(1, 20), STEPS, NUMBERS, NUMBERS)
    | st.tuples(st.just("plan"), OFFSETS, NUMBERS, st.lists(NUMBERS, max_size=5))
    | st.tuples(st.just("level"), OFFSETS, OFFSETS, NUMBERS),
    max_size=15,
)
BAD_READINGS = st.sampled_from([math.nan, math.inf, -math.inf, 3.4e38, -1e12])
# What may follow for ever, with no push: (the step of the stamps, the reading).
STARVING = st.tuples(st.sampled_from([0.0, 1e-9, -1e-4, -DT, -0.7, math.nan, math.inf]), NUMBERS)
STARVING |= st.tuples(STEPS, BAD_READINGS)


def crane():
    """With a drive whose limits the commands break."""
    changes = {"relay.slew": SLEW}
    return load_config(ROOT / "test" / "data" / "b270e2e" / "crane.yaml", changes)


class OfDamper:
    """Its law says nothing, so that the only plans are those that are drawn."""

    def __init__(self, own_law=False):
        self._damper = damper = Damper(crane())
        self.receive, self._own_law = damper.mixer.hold.receive, own_law
        if not own_law:
            damper.link = lambda report: None

    def send(self, t, reading, command):
        if not self._own_law:
            self._damper.mixer.allowed = math.inf  # the rules hold without the supervisor
        return self._damper.mix(t, reading, command)


class OfRelay:
    def __init__(self):
        self._mixer, self._now = mixer_of(crane()), 0.0
        self._stream = StreamMixer([self._mixer], [(0.0, 1.0)], at_rest=True)
        self.receive = self._mixer.hold.receive

    def send(self, t, reading, command):
        self._now += DT
        self._mixer.wait(self._now) if t is None else self._mixer.play(t, reading, self._now)
        self._stream.command(self._now, [0.25, command], [1], 0.5, None)
        other, total = self._stream.mix(self._stream.shaped(self._now))
        assert other == 0.25
        return total


class OfAdder:
    def __init__(self):
        self._core = Core(LIMIT, SLEW)
        self.receive = self._core.receive

    def send(self, t, reading, command):
        if t is not None:
            self._core.play(t, reading, True)
        return self._core.mix(command, DT)


def keeps_the_first_rule(command, sent):
    if not math.isfinite(command):
        return repr(sent) == repr(command)
    return abs(sent - command) <= LIMIT + math.ulp(command) + 1e-12


def suffer(mixer, events, t):
    """Returns the last stamp that was a time."""
    for kind, *values in events:
        if kind == "samples":
            count, step, reading, command = values
            for _ in range(count):
                sent = mixer.send(t + step, reading, command)
                assert keeps_the_first_rule(command, sent), (command, sent)
                t += step if abs(step) < 1e6 else 0.0
        elif kind == "plan":
            mixer.receive(Plan(t + values[0], 1, values[1], tuple(values[2])))
        else:
            mixer.receive(Compensation(t, 1, values[2], t + values[0], t + values[1]))
    return t


def push_for_ever(mixer, t):
    """Fresh samples, and a push with no end. Returns the last stamp."""
    t += 1e4
    for n in range(40):
        t += DT
        if n == 5:
            mixer.receive(Compensation(t - DT, 1, -9.0, t - DT, 1e11))
        sent = mixer.send(t, 1e-3 * (n % 3), 0.0)
    assert sent == -LIMIT
    return t


KINDS = pytest.mark.parametrize("kind", [OfDamper, OfRelay, OfAdder])
STARTS = st.sampled_from([0.0, 1.8e9])


@KINDS
@settings(max_examples=200)
@given(STARTS, st.booleans(), EVENTS)
def test_what_is_sent_is_the_command_and_a_push_within_its_limit(kind, t, pushing, events):
    mixer = kind()
    suffer(mixer, events, push_for_ever(mixer, t) if pushing else t)


@settings(max_examples=60)
@given(EVENTS)
def test_so_it_is_while_the_dampers_own_law_pushes(events):
    damper = OfDamper(own_law=True)
    assert any([damper.send(n / 20, 0.2 * math.sin(2.21 * n / 20), 0.0) for n in range(120)])
    suffer(damper, events, 119 / 20)


@KINDS
@settings(max_examples=150)
@given(STARTS, EVENTS, STARVING, st.floats(-50, 50), st.booleans())
def test_a_push_ends_without_fresh_good_samples(kind, t, events, starving, command, silent):
    mixer, (step, reading) = kind(), starving
    t = push_for_ever(mixer, suffer(mixer, events, t))
    silent &= kind is not OfDamper  # which is called only with a sample
    for n in range(1, 201):
        stamp = t + n * step
        if abs(stamp) < 1e11:  # nor do new plans keep it alive
            mixer.receive(Compensation(stamp, 2, -9.0, stamp, 1e11))
        sent = mixer.send(None if silent else stamp, reading, command)
        # The patience and the fade; or, in a loop that seemed faster than its sensor, 100 calls.
        assert sent == command or n <= (101 if kind is OfDamper else 27), n


@KINDS
def test_a_stamp_that_repeats_now_and_then_is_borne(kind):
    mixer = kind()
    t = push_for_ever(mixer, 0.0)
    assert {mixer.send(t + n // 4 * 4 * DT, 1e-3 * (n % 3), 0.0) for n in range(200)} == {-LIMIT}
