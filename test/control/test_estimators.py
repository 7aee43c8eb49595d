import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from powerctl_ros.config import load_config
from powerctl_ros.config.schema import ESTIMATORS
from powerctl_ros.control.paper.regression import DelayRegression, finite_time_step, gradient_step
from support.signals import cramer_rao, feed, sine


def estimates(t, y, active=True, **settings):
    """Unless `active` the filter rests, which saves time where it has no part to play."""
    config = load_config(None, {f"estimator.{name}": value for name, value in settings.items()})
    return [out.estimate for out in feed(t, y, config, active)]


@given(st.floats(7, 40), st.floats(-1, 1), st.floats(0, 7))
def test_the_three_delay_identity_holds_for_any_biased_sine(omega, bias, phase):
    regression = DelayRegression(0.075)
    for t in np.arange(600) / 2000:
        pair = regression.update(t, bias + math.sin(omega * t + phase))
    assert pair[1] == pytest.approx(pair[0] * math.cos(omega * 0.075), abs=1e-9)


@pytest.mark.parametrize("step", [gradient_step, finite_time_step])
@given(regressor=st.floats(-1e3, 1e3), error=st.floats(-1e3, 1e3), gain=st.floats(0, 1e15))
def test_no_gain_makes_a_step_cross_the_zero_of_its_error(step, regressor, error, gain):
    left = error - regressor * step(regressor, error, gain)
    assert min(error, 0) - 1e-9 <= left <= max(error, 0) + 1e-9


def test_the_finite_time_law_arrives_exactly_when_theory_says():
    theta, arrival = 0.0, 2 * math.sqrt(4.0) / 8.0
    errors = [4.0 - (theta := theta + finite_time_step(1.0, 4.0 - theta, 8e-3)) for _ in range(600)]
    assert errors[round(arrival * 1000) - 5] > 0
    assert errors[round(arrival * 1000) + 1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("start", [0.0, 1.8e9])
@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_method_finds_frequency_amplitude_bias_and_phase(method, start):
    t, y, phase = sine(periods=16, noise=1e-5)
    last = estimates(t + start, y, method == "window_fit", method=method)[-1]
    assert last.locked
    assert last.omega == pytest.approx(16.3, rel=0.005)
    assert last.amplitude == pytest.approx(0.002, rel=0.02)
    assert last.bias == pytest.approx(0.0105, abs=3e-5)
    assert last.noise == pytest.approx(1e-5, rel=0.25)
    assert math.cos(last.phase - 16.3 * (last.time - start) - phase) > 0.998


@pytest.mark.parametrize("method", ESTIMATORS[1:])
def test_huge_gains_stay_finite_and_inside_the_band(method):
    gains = {"frequency_gain": 1e15, "finite_time_gain": 1e15, "harmonic_gain": 1e12}
    for estimate in estimates(*sine()[:2], method=method, **gains):
        assert 7 - 1e-9 <= estimate.omega <= 40 + 1e-9
        assert math.isfinite(estimate.amplitude)


@pytest.mark.parametrize("growth", [0.0, 0.65, 2.0])
@pytest.mark.parametrize("omega", [9.0, 16.3, 24.0, 31.0])
@pytest.mark.slow
def test_the_default_locks_in_two_periods_and_nears_the_bound_in_four(omega, growth):
    ratios = []
    for seed in range(8):
        t, y, phase = sine(omega, 4, growth, seed=seed)
        found = estimates(t, y)
        assert all(e.locked and abs(e.omega / omega - 1) < 0.01 for e in found[len(t) // 2 :])
        assert found[-1].growth_rate == pytest.approx(growth, abs=0.03)
        assert found[-1].amplitude == pytest.approx(0.002 * math.exp(growth * t[-1]), rel=0.05)
        ratios.append((found[-1].omega - omega) / cramer_rao(t, omega, growth, phase))
    assert math.sqrt(np.mean(np.square(ratios))) < 3


@pytest.mark.parametrize("method", ESTIMATORS)
@pytest.mark.slow
def test_white_noise_never_locks(method):
    noise = np.random.default_rng(1).standard_normal(40_000)
    assert not any(
        e.locked
        for e in estimates(np.arange(40_000) / 2000, 0.01 + 5e-5 * noise, False, method=method)
    )


@pytest.mark.parametrize(
    "colour",
    [
        np.cumsum,
        lambda n: lfilter([1], [1, -0.98], n),
        lambda n: np.round(0.3 * n),
        lambda n: n**5,
        np.zeros_like,
    ],
    ids=["drift", "filtered", "quantised", "spiky", "constant"],
)
@pytest.mark.slow
def test_other_noise_never_locks_the_default(colour):
    noise = colour(np.random.default_rng(2).standard_normal(30_000))
    assert not any(
        e.locked for e in estimates(np.arange(30_000) / 2000, 0.01 + 1e-5 * noise, False)
    )


@pytest.mark.parametrize("scale", [1e-6, 1e3, 1e9])
def test_the_default_does_not_depend_on_the_unit(scale):
    t, y, _ = sine()
    for plain, scaled in zip(estimates(t, y), estimates(t, y * scale), strict=True):
        assert plain.locked == scaled.locked
        assert scaled.omega == pytest.approx(plain.omega, rel=1e-6)


@pytest.mark.slow
def test_long_quiet_drops_the_lock_and_keeps_the_frequency():
    t, y, _ = sine(periods=60, noise=1e-5)
    y[4000:] = 0.0105 + 1e-5 * np.random.default_rng(3).standard_normal(len(t) - 4000)
    for estimate in estimates(t, y)[6000:]:
        assert not estimate.locked
        assert estimate.omega == pytest.approx(16.3, rel=0.002)


@pytest.mark.parametrize("after", [10.0, 15.0, 25.0])
def test_a_jump_in_frequency_is_followed_within_five_periods(after):
    t = np.arange(6000 + round(5 * math.tau / after * 2000)) / 2000
    angle = np.where(t < 3, 16.3 * t, 48.9 + after * (t - 3))
    last = estimates(
        t, 0.002 * np.sin(angle) + 1e-5 * np.random.default_rng(4).standard_normal(len(t))
    )[-1]
    assert last.locked
    assert last.omega == pytest.approx(after, rel=0.01)


def test_a_distorted_sine_locks_too():
    t, y, _ = sine(periods=8)
    last = estimates(t, y + 4e-4 * np.sin(3 * 16.3 * t))[-1]
    assert last.locked
    assert last.omega == pytest.approx(16.3, rel=0.02)


def test_a_jittered_100_hz_input_is_enough():
    t, y, _ = sine(31.0, periods=12)
    picked = np.cumsum(np.random.default_rng(5).integers(14, 27, len(t) // 26))
    last = estimates(t[picked], y[picked])[-1]
    assert last.locked
    assert last.omega == pytest.approx(31.0, rel=0.005)
    assert last.noise == pytest.approx(5e-5, rel=0.4)
