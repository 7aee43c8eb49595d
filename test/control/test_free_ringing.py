"""What an extremum says of a second mode, on signals that do not answer."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.config import load_config
from powerctl_ros.control.estimators.mode_fit import ModeFitter
from powerctl_ros.control.observer import Observer
from support.signals import sine

OMEGA = 16.3
PERIOD = math.tau / OMEGA


def extrema(t, y, impulses=0.0):
    observer = Observer(load_config().estimator)
    voltages = np.broadcast_to(4.0 + impulses, t.shape)
    found = (observer.step(a, b, True, 4.0, u) for a, b, u in zip(t, y, voltages, strict=True))
    return [extremum for extremum in found if extremum and extremum.sign]


def two_modes(ratio, second, periods=16):
    """2 mm at OMEGA, and `second` metres at `ratio` times that, both let go at once."""
    t, y, phase = sine(OMEGA, periods, noise=1e-5)
    return t, y + second * np.sin(ratio * OMEGA * t + phase)


@given(
    ratio=st.one_of(st.floats(0.6, 0.88), st.floats(1.12, 2.3)),
    size=st.floats(0.02, 0.3),
    phase=st.floats(0, 7),
    growth=st.floats(-0.3, 0.8),
    bend=st.floats(-1, 1),
    scale=st.sampled_from([1e-6, 1.0, 1e6]),
)
def test_two_modes_are_recovered_from_a_bent_bias(ratio, size, phase, growth, bend, scale):
    t = np.linspace(-6 * PERIOD, 0.0, 200)
    y = np.exp(growth * (t - t[0])) * np.cos(OMEGA * t) + size * np.cos(ratio * OMEGA * t + phase)
    fitter = ModeFitter(np.array([t, scale * (y + 3 + bend * t * t), 1 + 0 * t, 0 * t]), 0.0)
    one = fitter.fit([1j * OMEGA])
    pair = fitter.fit(fitter.best_partner(one.poles[0], np.geomspace(7, 40, 26)))
    assert pair.poles == pytest.approx([growth + 1j * OMEGA, 1j * ratio * OMEGA], abs=1e-3)
    assert pair.amplitudes[1] == pytest.approx(scale * size, rel=1e-3)


def test_a_window_without_motion_or_with_few_blocks_gives_no_fit():
    t = np.linspace(-1.0, 0.0, 90)
    assert ModeFitter(np.array([t, 0 * t, 1 + 0 * t, 0 * t]), 0.0).fit([16j, 20j]) is None
    few = np.array([t, np.sin(16 * t), 1 + 0 * t, 0 * t])[:, ::8]
    assert ModeFitter(few, 0.0).fit([16j]) is None


@pytest.mark.parametrize("growth", [0.0, 0.65, 2.0])
def test_one_mode_is_never_suspected(growth):
    for seed in range(4):
        t, y, _ = sine(OMEGA, 8, growth, noise=1e-5, seed=seed)
        assert max(item.misfit / item.amplitude for item in extrema(t, y)) < 0.005


@pytest.mark.parametrize("ratio", [0.88, 0.92, 1.1, 1.15])
def test_a_close_mode_is_measured_through_the_whole_beat(ratio):
    late = [item for item in extrema(*two_modes(ratio, 7e-4)) if item.time > 6.2 * PERIOD]
    assert len(late) > 8
    misfits = np.array([item.misfit for item in late]) / (7e-4 / math.sqrt(2))
    assert (misfits.min(), np.median(misfits)) == pytest.approx((1, 1), abs=0.03)
    assert max(abs(item.growth_rate) for item in late) < 0.02


@pytest.mark.parametrize("ratio", [0.85, 0.9, 1.1, 1.15])
def test_and_the_top_of_its_first_beat_does_not_pass_for_clean(ratio):
    early = extrema(*two_modes(ratio, 7e-4, periods=6))
    assert early
    assert min(item.misfit / item.amplitude for item in early) > 0.1


def test_a_decay_is_watched_for_six_periods_since_it_may_be_a_beat():
    t, y, _ = sine(OMEGA, 8, growth=-0.3, noise=1e-5)
    found = extrema(t, y)
    assert {item.misfit for item in found if item.time < 5.5 * PERIOD} == {math.inf}
    assert max(item.misfit for item in found if item.time > 6 * PERIOD) < 1e-5


def test_a_moving_reference_is_not_taken_for_a_second_mode():
    t, y, _ = sine(OMEGA, 14, noise=1e-5)
    late = [item for item in extrema(t, y + 0.002 * t**2) if item.time > 6.2 * PERIOD]
    assert len(late) > 8
    assert max(item.misfit / item.amplitude for item in late) < 0.03


def test_what_impulses_did_is_not_taken_for_a_second_mode():
    t, y, _ = sine(OMEGA, 12, noise=1e-5)
    y = 0.0105 + (y - 0.0105) * np.interp(t / PERIOD, [3, 5], [1.0, 0.3])
    pushed = 0.5 * ((t > 3 * PERIOD) & (t < 5 * PERIOD))

    def worst(impulses):
        return max(e.misfit for e in extrema(t, y, impulses) if e.time > 8.6 * PERIOD)

    assert worst(pushed) < 1e-5
    assert worst(math.nan) < 1e-5
    assert worst(0.0) > 5e-5


def after_a_burst(envelope, bias=0.0):
    """The misfits from 2.6 to 4.5 periods after the last impulse. `envelope` takes that time."""
    t, y, _ = sine(OMEGA, 11, noise=1e-6)
    rest = np.maximum(t / PERIOD - 6, 0.0)
    size = envelope(rest) + np.interp(t / PERIOD, [4, 6], [0.5, 0.0])
    y = 0.0105 + (y - 0.0105) * size + bias * rest
    found = extrema(t, y, 0.5 * ((t > 4 * PERIOD) & (t < 6 * PERIOD)))
    misfits = [item.misfit for item in found if 2.6 < item.time / PERIOD - 6 < 4.5]
    assert len(misfits) > 2
    return np.array(misfits)


def beat(periods):
    return np.hypot(0.15, np.sin(0.2 * periods))


def test_ringing_that_comes_back_like_a_beat_is_suspect():
    assert np.isinf(after_a_burst(beat)).all()


def test_but_not_if_it_diverges_or_the_actuator_has_moved_as_far():
    assert np.isfinite(after_a_burst(lambda periods: 0.15 * np.exp(0.35 * periods))).all()
    assert np.isfinite(after_a_burst(beat, bias=5e-4)).all()
