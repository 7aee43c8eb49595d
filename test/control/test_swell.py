import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.control.laws.swell import Swell
from powerctl_ros.control.signals import Extremum
from support.misled import Misled, compare

OMEGA = 20.0
PERIODS = np.arange(0, 60, 0.5)


def watch(amplitudes):
    """Rows of (beats, is over) for each half period, counted from when the level is known."""
    swell, rows = Swell(), []
    for periods, amplitude in zip(PERIODS, amplitudes, strict=True):
        time = periods * math.tau / OMEGA
        extremum = Extremum(time, 1, time, True, 1, time, 0.0, OMEGA, amplitude, 0.0, 0.0, math.nan)
        swell.watch(extremum, slack=0.0)
        if periods < 1:
            swell.forget()
        rows.append((swell.beats, swell.is_over(extremum)))
    return np.array(rows).T


@given(st.floats(0.04, 0.12), st.floats(0.25, 1.0), st.floats(1e-6, 1.0))
def test_two_modes_that_start_by_cancelling_beat_and_are_never_over(apart, second, scale):
    beats, over = watch(scale * abs(1 - second * np.exp(1j * math.tau * apart * PERIODS)) + 1e-9)
    assert beats[-1]
    assert not over.any()


@given(st.floats(1.2, 100.0), st.floats(0.0, 0.05))
def test_a_knock_is_no_beat_and_is_over_twelve_periods_later(factor, decay):
    beats, over = watch(np.where(PERIODS < 20, 1, factor) * np.exp(-decay * PERIODS))
    assert not beats.any()
    assert not over[(PERIODS >= 21) & (PERIODS < 32)].any()
    assert over[PERIODS >= 33].all()


@pytest.mark.parametrize("seed", [3_000_240, 10_162], ids=["at its top", "as it rises again"])
def test_a_beat_that_looks_clean_for_a_moment_is_not_fed(seed):
    assert compare("close pair", seed)["ringing"] < 1.05


@pytest.mark.parametrize(
    "seed",
    [20_060, 30_147, 11_983, 20_590],
    ids=["a lock lost in mid-burst", "a fast first rise", "one rise while waiting", "several"],
)
def test_no_burst_leaves_a_close_pair_ringing_more_than_it_was_met(seed):
    ringing = Misled("close pair", seed).run(100)[2]
    assert ringing[10:].max() < 1.05 * ringing[:10].max()
