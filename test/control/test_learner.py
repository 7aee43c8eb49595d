"""The parts of the damper that learns a machine. test_learning.py has it on machines."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.control.machine import constants
from powerctl_ros.control.machine.estimator import Estimator
from powerctl_ros.control.machine.expectation import expectation_of
from powerctl_ros.control.machine.front_end import FrontEnd
from powerctl_ros.control.machine.hypothesis import Hypothesis
from powerctl_ros.control.machine.tones import loudest_sine
from powerctl_ros.control.model import Model
from powerctl_ros.control.signals import Belief, DamperState

MODEL = Model([-0.02 + 2j, -0.2 + 7j], [0.5 - 1j, 0.3 + 0.2j], gain=0.8, leak=1.5, feedthrough=0.1)
seeds = st.integers(0, 10**6)


def test_there_are_at_most_fifty_tuned_constants():
    assert len([name for name in vars(constants) if name.isupper()]) <= 50


def test_the_filter_foretells_a_ramp_as_the_model_does():
    estimator, z, q, dt = Estimator(Hypothesis.of(MODEL)), 0.0, [0j, 0j], 1e-4
    for _ in range(15):
        estimator.predict(0.1, np.array([0.4]), MODEL.leak, 1.0)
    z, q, _ = MODEL.advance(z, q, (0.4 * dt * (np.arange(15_000) + 0.5)).tolist(), dt)
    reading = z + sum(q).real + MODEL.feedthrough * 0.4 * 1.5
    assert estimator.innovations(reading, 1.0, 1.0).error == pytest.approx([0.0], abs=1e-6)


@given(seeds)
def test_its_covariance_moves_as_its_state_does(seed):
    rng, start = np.random.default_rng(seed), Hypothesis.of(MODEL)
    start.x[: start.layout.pole.start] += rng.normal(size=start.layout.pole.start)
    start.x[:2], change = 0.0, 1e-6 * rng.normal(size=start.layout.size)
    moved = start.copy()
    moved.x += change
    start.P += np.outer(change, change)
    filters = [Estimator(each) for each in (start, moved)]
    for each in filters:
        each._add_drifts = each._add_input_error = lambda *_: None
        each.predict(0.002, np.array([0.7]), MODEL.leak, 1.0)
    step = filters[1].x[0] - filters[0].x[0]
    expected = np.outer(step, step) - np.outer(change, change)
    assert filters[0].P[0] - start.P == pytest.approx(expected, abs=0.02 * abs(expected).max())


@given(seeds)
def test_the_demand_is_the_push_of_least_expected_cost(seed):
    rng, pole = np.random.default_rng(seed), -0.01 + 2j
    b = 3 * cmath.rect(1, rng.uniform(0, 7)) + rng.normal(size=(50, 2)) @ [1, 1j]
    s = 4 + 0.3j * b + rng.normal(size=(50, 2)) @ [1, 1j]
    moments = {"gain_variances": (b.var(),), "covariances": [np.cov(b, s, bias=True)[0, 1]]}
    model = Model([pole], [b.mean() * pole])
    belief = Belief(DamperState.DAMPING, model, 0, [s.mean()], 0, 0, 0, 0, **moments)
    best = np.linalg.lstsq(b[:, None], -s, rcond=None)[0][0]
    assert expectation_of(belief).demands == [pytest.approx(-best)]


@given(st.floats(1.6, 14), st.floats(0, 7))
def test_a_further_sine_is_found_beside_a_larger_mode_on_a_slope(ratio, phase):
    t = np.arange(32) / 32
    y = 5 + 3 * t + np.sin(math.tau * t) + 0.2 * np.sin(ratio * math.tau * t + phase)
    assert loudest_sine(t, y, np.array([math.tau])) / math.tau == pytest.approx(ratio, abs=0.1)


def blocks(readings):
    """At 320 samples in a period of 1 s."""
    front_end, found = FrontEnd(), []
    for n, y in enumerate(readings.tolist()):
        front_end.add(n / 320, y, 1.0)
        found += [front_end.block(n / 320)] if n % 10 == 9 else []
    return np.array([block for block in found[32:] if block]).T


def noisy_sine():
    return np.sin(math.tau * np.arange(1600) / 320) + np.random.default_rng(0).normal(0, 0.01, 1600)


def test_the_front_end_measures_the_noise_under_a_swing():
    assert blocks(noisy_sine())[2][-1] == pytest.approx(0.01**2 / 10, rel=0.5)


@given(st.floats(0.5, 1e9), st.integers(400, 1500), st.integers(1, 8))
def test_a_spike_or_a_brief_false_reading_does_not_reach_the_filter(size, start, length):
    readings = noisy_sine()
    readings[start : start + length] += size
    times, means, _ = blocks(readings)
    assert np.isnan(means).sum() <= 2
    assert np.nanmax(abs(means - np.sin(math.tau * times))) < 0.05


def test_a_clipped_reading_counts_as_lost():
    times, means, _ = blocks(noisy_sine().clip(-0.5, 0.5))
    assert np.isnan(means[abs(np.sin(math.tau * times)) > 0.7]).all()
    assert np.nanmax(abs(means - np.sin(math.tau * times))) < 0.05
