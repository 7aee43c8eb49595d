import math

import pytest

from powerctl_ros.runs.trace import Trace


def test_the_figures_follow_their_definitions():
    trace = Trace(2000.0)
    for n in range(20_000):
        t = n / 2000
        y = 0.002 * math.exp(-t) * math.cos(200 * t)
        trace.add(1.8e9 + t, 0.0, y, 4.0, 0.5)
    figures = trace.figures()
    assert figures["settling_time_s"] == pytest.approx(math.log(10) + 0.4, abs=0.07)
    assert figures["residual_amplitude_m"] == pytest.approx(0.002 * math.exp(-5.6), rel=0.07)
    assert figures["effort_v2s"] == pytest.approx(2.5)


def test_skipped_samples_do_not_stretch_the_residuals_window():
    trace = Trace(2000.0)
    for n in range(0, 20_000, 8):
        trace.add(n / 2000, 0.0, 0.002 * (n < 8000) * math.cos(n / 100), 4.0, 0.5)
    figures = trace.figures()
    assert (figures["residual_amplitude_m"], figures["samples"]) == (0.0, 2500)


def test_a_long_run_keeps_its_size_and_a_peak_of_one_sample():
    trace = Trace(200.0)
    for n in range(200_000):
        trace.add(n / 200, 1.0 if n == 12_345 else 0.0, 0.0, 0.0, 0.0)
    time, value = trace.envelope("measured").zigzag()
    assert len(time) <= 40_000
    assert (value.max(), time[value.argmax()]) == (1.0, pytest.approx(61.7, abs=0.1))
