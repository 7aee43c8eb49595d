"""A user's own law and estimator, in the loop."""

import math

import numpy as np
import pytest

from powerctl_ros.config import ConfigError, load_config
from powerctl_ros.control import ControlLoop, Damper
from powerctl_ros.simulation import simulate
from support.own_classes import HERE, LAW, METHOD

TIME_DELAY = {LAW: "examples.own_law:TimeDelay", "power_controller.gain": 8.0}


def run(overrides, preset=None):
    return simulate(load_config(preset, {"plant_sim.duration": 10.0} | overrides))


def outputs(loop, start, seconds):
    times = start + np.arange(round(seconds * 2000)) / 2000
    return [loop.step(t, 0.0105 + 1e-3 * math.sin(16.33 * (t - start))) for t in times]


def pushes(loop, start, seconds):
    return np.array([out.compensation for out in outputs(loop, start, seconds)])


@pytest.mark.parametrize(
    "named",
    [
        {LAW: "powerctl_ros.control.paper.law:DelayedLaw"},
        {METHOD: "powerctl_ros.control.paper.gradient:PaperEstimator"},
    ],
)
def test_the_papers_own_classes_use_the_same_interface(named):
    built_in, own = (run(overrides, "paper").trace.envelope("voltage") for overrides in ({}, named))
    assert np.ptp(built_in.high[1000:]) > 0.1
    assert np.array_equal(built_in.high, own.high)


def test_the_example_law_is_its_equation():
    loop = ControlLoop(load_config(None, TIME_DELAY))
    alpha = 8.0 * math.sqrt(3) / math.tau * 16.33**2 / 2
    sine = 1e-3 * np.sin(16.33 * np.arange(2000) / 2000)
    assert pushes(loop, 0.0, 1.0)[400:] == pytest.approx(2 * alpha * sine[400:], abs=3e-3)


def test_the_example_law_settles_the_rig_from_its_start_time():
    metrics = run(TIME_DELAY, "paper").metrics
    assert (metrics["switch_on_s"], metrics["fault"]) == (2.5, None)
    assert metrics["settling_time_s"] < 3.0


def test_the_example_estimator_lets_the_papers_law_stabilise_the_rig():
    metrics = run({METHOD: "examples.own_estimator:KnownFrequency"}, "paper").metrics
    assert metrics["residual_amplitude_m"] < 0.8e-3


def test_feedback_obeys_live_parameters_and_an_inactive_coil():
    loop = ControlLoop(load_config(None, TIME_DELAY))
    full = pushes(loop, 0.0, 1.0)[-800:].max()
    loop.configure({"power_controller.gain": 4.0})
    assert pushes(loop, 1.0, 1.0)[-800:].max() == pytest.approx(full / 2, rel=0.01)
    assert loop.step(2.0, 0.02, active=False).compensation == 0.0
    assert loop.step(2.001, 0.02).compensation > 0.0
    assert loop.step(2.002, math.nan).compensation == 0.0
    loop.configure({"power_controller.enabled": False})
    assert not pushes(loop, 2.1, 0.5).any()


def test_feedback_starts_anew_when_time_does():
    loop = ControlLoop(load_config(None, TIME_DELAY))
    assert np.array_equal(pushes(loop, 5.0, 1.0), pushes(loop, 5.0, 1.0))


@pytest.mark.parametrize("name", ["PlanForEver", "FeedbackHuge"])
def test_no_push_is_beyond_the_limit(name):
    loop = ControlLoop(load_config(None, {LAW: f"{HERE}:{name}"}))
    assert pushes(loop, 0.0, 2.0).max() == loop.config.power_controller.max_voltage


def test_a_planned_push_expires_within_a_period():
    sent = [
        out.scheduled
        for out in outputs(ControlLoop(load_config(None, {LAW: f"{HERE}:PlanForEver"})), 0.0, 2.0)
    ]
    lives = [item.valid_until - item.apply_at for item in sent if item and item.voltage]
    assert max(lives) == pytest.approx(math.tau / 16.33, rel=0.1)


def test_a_reset_clears_a_failure():
    loop = ControlLoop(load_config(None, {LAW: f"{HERE}:FeedbackNan"}))
    outputs(loop, 0.0, 1.1)
    assert loop.failure.cause == "law_failed"
    loop.reset()
    assert loop.failure is None


def test_another_machine_has_no_guard_and_so_takes_no_own_class():
    with pytest.raises(ConfigError, match="runs only on the rig"):
        Damper(load_config(None, TIME_DELAY | {"power_controller.coil": True}))
