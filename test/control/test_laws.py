"""The laws in closed loop. `./run bench targets` has the larger samples."""

import cmath
import math

import numpy as np
import pytest

from powerctl_ros.analysis.simulation import simulate
from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.control.laws.delayed import DelayedLaw
from powerctl_ros.control.power_controller import PowerController
from powerctl_ros.control.signals import Extremum
from powerctl_ros.simulation.plant import Plant
from powerctl_ros.simulation.scenarios import draw_rig
from support.signals import feed, figures, sine

PEAK = Extremum(1.0, 1, 3.0, True, 1, 1.0, 0.0, 16.3, 0.002, 0.01, 0.0, math.nan)


def test_the_papers_law_has_the_papers_numbers():
    law = DelayedLaw(load_config("paper").power_controller)
    assert 1 / abs(law.response(16.3)) == pytest.approx(3.727, abs=1e-3)
    assert math.degrees(cmath.phase(law.response(16.3))) == pytest.approx(-90.4, abs=0.05)
    impulse = law.plan(PEAK, 10.0)
    assert impulse.start == pytest.approx(1.2827, abs=1e-4)
    assert impulse.voltage == pytest.approx(2.4 * math.sqrt(3) / math.tau * 16.3**2 * 0.002)


@pytest.mark.parametrize(("gain", "warns"), [(0.7, True), (2.4, False), (4.24, True)])
def test_a_gain_outside_the_bound_is_warned_of(gain, warns):
    law = DelayedLaw(load_config("paper", {"power_controller.gain": gain}).power_controller)
    law.plan(PEAK, 10.0)
    assert ("1 < K < 3.73" in (law.warning or "")) == warns


def test_pi_alone_passes_10_mm_by_9_s():
    found = figures({"power_controller.enabled": False, "plant_sim.duration": 9}, "paper")
    assert found["residual_amplitude_m"] > 0.010


@pytest.mark.parametrize("method", ["gradient", "finite_time", "drem"])
def test_the_papers_method_leaves_under_1_mm_at_two_commutations_a_period(method):
    found = figures({"estimator.method": method}, "paper")
    assert 0.2e-3 < found["residual_amplitude_m"] < 1e-3
    assert found["commutations_per_period"] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("method", ["gradient", "finite_time", "drem"])
def test_the_predictive_law_also_works_on_the_slower_estimators(method):
    assert figures({"estimator.method": method})["residual_amplitude_m"] < 3e-4


@pytest.mark.parametrize("start_time", [0.0, 2.5])
def test_the_default_settles_release_in_1_2_s_to_20_um(start_time):
    for seed in range(6):
        found = figures({"plant_sim.seed": seed, "power_controller.start_time": start_time})
        assert found["settling_time_s"] <= 1.2
        assert found["residual_amplitude_m"] <= 2e-5


@pytest.mark.parametrize(("rough", "limit"), [(False, 5e-5), (True, 1e-4)])
def test_the_default_damps_the_rig_family(rough, limit):
    runs = [figures(draw_rig(seed, rough)) for seed in range(20)]
    assert sum(run["residual_amplitude_m"] < limit for run in runs) >= 19
    assert not any(run["touched_stop"] or run["fault"] for run in runs)


@pytest.mark.parametrize(
    "scenario", ["release_frictionless", "lift_off", "steps", "knock", "load_change"]
)
def test_every_scenario_ends_damped_at_the_reference(scenario):
    found = figures({"plant_sim.scenario": scenario})
    assert found["residual_amplitude_m"] < 5e-5
    assert abs(found["error"]) < 1e-4
    assert not (found["touched_stop"] or found["fault"])


def test_centring_leaves_the_load_nearer_to_its_reference():
    def errors(centring):
        settings = {"power_controller.centring": centring, "plant_sim.duration": 5}
        return [abs(figures(settings | {"plant_sim.seed": seed})["error"]) for seed in range(4)]

    assert max(errors(0.2)) < 5e-5 < np.mean(errors(0.0))


@pytest.mark.parametrize("factor", [0.3, 3.0])
def test_centring_copes_with_pi_gains_that_have_changed_unheard(factor):
    config = load_config()
    plant, loop = Plant(config.plant_sim), ControlLoop(config)
    believed = {"pi_regulator.kp": 140 * factor, "pi_regulator.ki": 170 / factor}
    loop.power_controller = PowerController(load_config(None, believed))
    for n in range(20_000):
        plant.advance(loop.step(n * plant.dt, plant.measure()).voltage)
    assert plant.ringing < 5e-5


def test_the_frequency_stays_true_while_the_default_acts_and_it_then_falls_silent():
    trace = simulate(load_config(None, {"plant_sim.duration": 60})).trace
    found = trace.estimates()
    assert np.abs(found["omega"][found["time"] > 1] / 16.33 - 1).max() < 0.02
    held = trace.envelope("compensation")
    assert ((held.low == 0) & (held.high == 0))[held.time > 10].mean() > 0.8


def test_impulses_stay_within_the_headroom():
    t, y, _ = sine()
    outputs = feed(t, 10 * y, load_config(None, {"pi_regulator.gravity_voltage": 9.5}))
    assert max(abs(out.compensation) for out in outputs) == 0.5
