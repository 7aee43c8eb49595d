import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from powerctl_ros.config import load_config
from powerctl_ros.config.schema import PiRegulatorConfig
from powerctl_ros.control import ControlLoop
from powerctl_ros.control.regulator import PiRegulator
from powerctl_ros.control.signals import Compensation
from powerctl_ros.control.smoothing import time_constant
from powerctl_ros.simulation.plant import Plant
from support.misled import compare
from support.signals import feed, sine, unclean

REQUEST = Compensation(-1.0, 1, 0.0, 0.0, 4.0)


def voltages(y, *messages, **settings):
    """The regulator's output beyond gravity, for positions at 2 kHz."""
    regulator, found = PiRegulator(PiRegulatorConfig(**settings)), []
    for message in messages:
        regulator.hold.receive(message)
    for n, position in enumerate(y):
        regulator.step(n / 2000, position)
        found.append(regulator.voltage - regulator.config.gravity_voltage)
    return np.array(found)


def requests(outputs):
    sent = (out.scheduled for out in outputs if out.scheduled)
    return [item for item in sent if not item.voltage and item.valid_until > item.apply_at]


def test_on_request_the_proportional_part_passes_a_low_pass_until_that_expires():
    t = np.arange(12_000) / 2000
    y = 0.0105 + 0.002 * np.sin(16 * t)
    smoothed, plain = voltages(y, REQUEST, ki=0), voltages(y, ki=0)
    expected = (-140 * 0.002 * np.exp(16j * t) / (1 + 16j * 0.15)).imag
    assert smoothed[4000:8000] == pytest.approx(expected[4000:8000], abs=1e-3)
    assert (smoothed[8000:] == plain[8000:]).all()


def test_an_impulse_or_a_plain_keep_alive_has_the_whole_pi():
    _, y, _ = sine()
    plain = voltages(y, ki=0)
    impulse, keep_alive = Compensation(0.0, 2, 0.5, 1.0, 1.2), Compensation(0.0, 3, 0.0, 2.0, 2.0)
    added = voltages(y, REQUEST, impulse, keep_alive, ki=0) - plain
    assert added[2000:2400] == pytest.approx(0.5)
    assert np.ptp(added[2400:4000]) > 0.3
    assert not added[4000:].any()


@pytest.mark.parametrize("wild", [10.0, 1e6, -1e300])
def test_one_wild_sample_does_not_linger_in_the_low_pass(wild):
    y = np.full(4000, 0.0105)
    y[1000] = wild
    assert abs(voltages(y, REQUEST)).max() < 0.05


@given(st.floats(1, 1e3), st.floats(0.2, 0.6), st.floats(1e-3, 10))
def test_with_ordinary_gains_any_time_constant_leaves_the_loop_damped(kp, share, smoothing):
    speed_gain = 0.0164  # m/s per volt
    ki = share * speed_gain * kp**2
    lag = time_constant(PiRegulatorConfig(kp=kp, ki=ki, smoothing=smoothing))
    poles = np.roots([lag, 1, speed_gain * (kp + ki * lag), speed_gain * ki])
    assert 0 < lag <= smoothing * (1 + 1e-12)
    assert (-poles.real / abs(poles)).min() > 0.3


@pytest.mark.parametrize("settings", [{"smoothing": 0}, {"kp": 0}, {"kp": 0, "ki": 0}])
def test_a_pi_that_cannot_be_smoothed_ignores_the_request(settings):
    _, y, _ = sine()
    assert (voltages(y, REQUEST, **settings) == voltages(y, **settings)).all()


def test_a_waiting_law_asks_for_as_long_as_the_load_rings_and_no_more_often_than_before():
    t, y = unclean(periods=48)
    outputs = feed(t, np.where(t < 9, y, 0.0105))
    asked = requests(outputs)
    assert asked[0].time < 2
    assert np.diff([item.time for item in asked]).min() > 0.9
    assert 9 < asked[-1].valid_until < 14.5


@pytest.mark.parametrize(
    "settings",
    [
        {"power_controller.enabled": False},
        {"power_controller.start_time": 100},
        {"pi_regulator.smoothing": 0},
        {"power_controller.numerator": [0.27], "power_controller.denominator": [1.0]},
    ],
    ids=["disabled", "before its start", "turned off", "where a lag would feed the ringing"],
)
def test_it_does_not_ask(settings):
    assert not requests(feed(*unclean(), load_config(None, settings)))


@pytest.mark.parametrize(("law", "asks"), [("predictive", True), ("delayed", False)])
def test_the_papers_law_keeps_the_papers_pi(law, asks):
    t, y, _ = sine(periods=12)
    config = load_config(None, {"power_controller.law": law})
    assert bool(requests(feed(t, np.where(t < 2, y, 0.0105), config))) == asks


def test_nor_does_it_ask_someone_elses_controller():
    loop = ControlLoop(load_config())
    extrema = filter(None, (loop.observer.step(t, y) for t, y in zip(*unclean(), strict=True)))
    sent = list(filter(None, map(loop.power_controller.step, extrema)))
    assert len(sent) > 5
    assert all(item.valid_until == item.apply_at for item in sent)


def test_disabling_the_compensator_gives_the_pi_back():
    loop = ControlLoop(load_config())
    controller, smoothed = loop.power_controller, {}
    for t, y in zip(*unclean(), strict=True):
        if t == 5.0:
            controller.configure(dataclasses.replace(controller.config, enabled=False))
        loop.step(t, y)
        smoothed[t] = t < loop.regulator.hold.smooth_until
    assert (smoothed[5.0], smoothed[6.3]) == (True, False)


def test_two_modes_for_which_the_law_waits_do_not_diverge():
    modes = {"second_mode_share": 0.3, "second_mode_omega": 14.5, "friction_scale": 0.5}
    found = compare("two modes", 0, **modes)
    assert found["peak"] < 0.005
    assert found["peak_alone"] > 0.01


def test_a_harmonic_of_the_sensor_does_not_keep_the_law_waiting_after_a_knock():
    config = load_config()
    plant, loop = Plant(config.plant_sim), ControlLoop(config)
    for n in range(24_000):
        plant.rig.load_speed += 0.035 * (n == 6000)
        reading = plant.measure()
        bent = reading + 20 * (reading - 0.0105) ** 2
        plant.advance(loop.step(n * plant.dt, bent).voltage)
    assert plant.ringing < 2e-4
