import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.control.home import HomeFinder
from powerctl_ros.control.signals import Extremum
from support.signals import sine


def extrema(config, t, y, reference=0.0105):
    loop = ControlLoop(config)
    loop.regulator.reference = reference
    outputs = (loop.step(*sample) for sample in zip(t, y, strict=True))
    return [out.extremum for out in outputs if out.extremum]


@pytest.mark.parametrize("kept", [slice(None), slice(8, None), slice(None, None, 3)])
@pytest.mark.parametrize("reference", [0.0095, 0.012])
def test_a_reference_that_no_message_carries_is_found(reference, kept):
    config, (t, y, _) = load_config(), sine(periods=16)
    finder = HomeFinder(config.pi_regulator)
    found = [finder.update(item) for item in extrema(config, t, y, reference)[kept]]
    assert found[-2:] == pytest.approx([reference] * 2, abs=2e-4)


def test_it_is_found_while_the_pi_is_smoothed():
    config, (t, y, _) = load_config(None, {"power_controller.enabled": False}), sine(periods=16)
    loop, finder = ControlLoop(config), HomeFinder(config.pi_regulator)
    # As if asked after every keep-alive, so that none of those withdraws it.
    loop.regulator.hold.smooth_until = loop.regulator.hold.heard_at = 10.0
    sent = filter(None, (loop.step(*sample).extremum for sample in zip(t, y, strict=True)))
    found = [finder.update(item, config.pi_regulator.smoothing) for item in sent]
    assert found[-4:] == pytest.approx([0.0105] * 4, abs=1e-4)


def test_without_an_integral_there_is_no_home():
    config, (t, y, _) = load_config(None, {"pi_regulator.ki": 0}), sine()
    finder = HomeFinder(config.pi_regulator)
    assert np.isnan([finder.update(item) for item in extrema(config, t, y)]).all()


def test_the_base_voltage_counts_a_gap_for_as_long_as_it_is_held():
    config, (t, y, _) = load_config(None, {"power_controller.enabled": False}), sine(periods=8)
    *_, before, after = extrema(config, t, y)
    kept = ~((t > before.time + 0.005) & (t < before.time + 0.08))
    loop, volts = ControlLoop(config), []
    for time, position, arrives in zip(t, y, kept, strict=True):
        if arrives and (extremum := loop.step(time, position).extremum):
            if extremum.time > before.time:
                break
            volts.clear()
        volts.append(loop.regulator.voltage)
    assert extremum.base_voltage == pytest.approx(np.mean(volts), abs=1e-6)
    assert abs(extremum.base_voltage - after.base_voltage) > 0.01


@given(st.lists(st.tuples(st.floats(1e-9, 1e9), *[st.floats()] * 5), max_size=6))
def test_no_message_gives_a_home_without_the_pis_output(messages):
    finder, t = HomeFinder(load_config().pi_regulator), 0.0
    for sequence, (step, peak, omega, amplitude, bias, volts) in enumerate(messages):
        t += step
        item = Extremum(t, sequence, t, True, 1, peak, 0.2, omega, amplitude, bias, 0.0, volts)
        assert math.isnan(finder.update(item)) or math.isfinite(volts)
