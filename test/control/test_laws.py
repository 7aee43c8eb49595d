"""The laws in closed loop. `./run bench targets` has the larger samples."""

import cmath
import math

import numpy as np
import pytest

from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop, Damper, DamperState
from powerctl_ros.control.paper.law import DelayedLaw
from powerctl_ros.control.signals import Drive, Extremum
from powerctl_ros.simulation import simulate
from powerctl_ros.simulation.plant import Plant
from support import ROOT, lagging, lossy_link
from support.live import COIL
from support.signals import feed, figures, sine
from support.trials import CALM, DISTURBED, MISLED, trial

pytestmark = pytest.mark.slow
PEAK = Extremum(1.0, 1, 3.0, True, 1, 1.0, 0.0, 16.3, 0.002, 0.01, 0.0, math.nan)


def test_the_papers_law_has_the_papers_numbers():
    law = DelayedLaw(load_config("paper"))
    assert 1 / abs(law.response(16.3)) == pytest.approx(3.727, abs=1e-3)
    assert math.degrees(cmath.phase(law.response(16.3))) == pytest.approx(-90.4, abs=0.05)
    push = law.plan(PEAK)
    assert push.start == pytest.approx(1.2827, abs=1e-4)
    assert push.size == pytest.approx(2.4 * math.sqrt(3) / math.tau * 16.3**2 * 0.002)


@pytest.mark.parametrize(("gain", "warns"), [(0.7, True), (2.4, False), (4.24, True)])
def test_a_gain_outside_the_bound_is_warned_of(gain, warns):
    law = DelayedLaw(load_config("paper", {"power_controller.gain": gain}))
    law.plan(PEAK)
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
def test_the_estimators_method_has_no_effect_on_the_predictive_laws_pushes(method):
    t, y, _ = sine()
    ours, other = (
        [out.compensation for out in feed(t, y, load_config(None, {"estimator.method": name}))]
        for name in ("window_fit", method)
    )
    assert any(ours)
    assert ours == other


def test_a_damper_under_the_predictive_law_runs_no_tracker():
    t, y, _ = sine(noise=1e-5)
    damper = Damper(load_config(None, COIL))
    assert any([damper.step(*sample) for sample in zip(t, y, strict=True)])
    assert damper.observer.tracker is None


def test_a_damper_whose_estimate_is_read_runs_the_method_for_it():
    t, y, _ = sine(noise=1e-5)
    damper = Damper(load_config(None, COIL))
    for sample in zip(t, y, strict=True):
        damper.step(*sample)
        estimate = damper.estimate
    assert estimate.locked
    assert (estimate.omega, estimate.amplitude) == pytest.approx((16.3, 0.002), rel=0.01)


@pytest.mark.parametrize("start_time", [0.0, 2.5])
def test_the_default_settles_release_in_1_2_s_to_20_um_at_two_switches_a_period(start_time):
    found = figures({"plant_sim.duration": 10, "power_controller.start_time": start_time})
    assert found["switch_on_s"] < start_time + 0.3
    assert found["settling_time_s"] <= 1.2
    assert found["residual_amplitude_m"] <= 2e-5
    assert found["commutations_per_period"] == pytest.approx(2, abs=0.4)


@pytest.mark.parametrize(
    ("scenario", "duration"),
    [
        ("release_frictionless", 8),
        ("lift_off", 9),
        ("steps", 32),
        ("knock", 26),
        ("load_change", 20),
    ],
)
def test_every_scenario_ends_damped_at_the_reference(scenario, duration):
    found = figures({"plant_sim.scenario": scenario, "plant_sim.duration": duration})
    assert found["residual_amplitude_m"] < 5e-5
    assert abs(found["error"]) < 1e-4
    assert not (found["touched_stop"] or found["fault"])


def test_lift_off_gives_no_warning():
    assert (
        simulate(
            load_config(None, {"plant_sim.scenario": "lift_off", "plant_sim.duration": 7})
        ).warnings
        == ()
    )


@pytest.mark.parametrize("kind", [*CALM[1:], *MISLED])
def test_it_ends_under_a_tenth_of_a_millimetre_whatever_misleads_it(kind):
    # Under breakaway friction, about one rig in six ends higher.
    seeds = (1, 2, 3) if kind == "breakaway" else (3,)
    assert np.median([trial(kind, seed)["end"] for seed in seeds]) < 1e-4


@pytest.mark.parametrize("kind", DISTURBED)
def test_under_a_lasting_disturbance_it_leaves_a_fraction_of_what_the_pi_does(kind):
    ours, alone = (trial(kind, 1, on, 8.0)["mean"] for on in (True, False))
    assert ours < min(8e-4, alone / 3)


def test_a_second_mode_is_listened_for_and_then_reported():
    settings = {"plant_sim.second_mode_share": 0.3, "plant_sim.second_mode_omega": 30}
    result = simulate(load_config(None, settings | {"plant_sim.duration": 6}))
    assert "listening" in result.warnings[0]
    found = sorted(result.trace.figures()["learnt"]["modes_hz"])
    assert found == pytest.approx([2.6, 30 / math.tau], rel=0.02)


def test_friction_and_the_holding_voltage_are_learnt():
    rig = {"plant_sim.friction_scale": 1.5, "plant_sim.gain_scale": 0.95, "plant_sim.duration": 4}
    learnt = figures(rig)["learnt"]
    assert learnt["friction_v"] == pytest.approx(0.152 * 1.5 / 0.95, rel=0.1)
    assert learnt["holding_v"] == pytest.approx(4.0339 / 0.95, abs=0.02)


def test_centring_leaves_the_load_nearer_to_its_reference():
    def error(centring):
        return abs(
            figures({"power_controller.centring": centring, "plant_sim.duration": 3})["error"]
        )

    assert error(0.2) < 5e-5 < error(0.0)


@pytest.mark.parametrize("factor", [0.3, 2.0])
def test_it_copes_with_pi_gains_that_have_changed_unheard(factor):
    config = load_config()
    plant, loop = Plant(config.plant_sim), ControlLoop(config)
    believed = {"pi_regulator.kp": 140 * factor, "pi_regulator.ki": 170 / factor}
    loop.power_controller.configure(load_config(None, believed))
    for n in range(12_000):
        plant.advance(loop.step(n * plant.dt, plant.measure()).voltage)
    assert plant.ringing < 5e-5


def test_a_still_rig_gets_no_pushes():
    assert figures({"plant_sim.release_offset": 0, "plant_sim.duration": 10})["impulses"] == 0


def test_a_switch_that_waited_for_a_gap_to_end_is_not_reported_as_late():
    t, y, _ = sine(periods=4)
    observer, beliefs = Damper(load_config(None, COIL)).observer, []
    for now, reading in zip(t, y, strict=True):
        if not 1.0 < now < 1.1:
            observer.step(now, reading, Drive(True, 4.0, 4.0 + 0.1 * (now > 1.1002)))
            beliefs += [observer.belief] if observer.belief and observer.belief.push else []
    assert 0.98 < beliefs[0].time - beliefs[0].push_age <= 1.0


def test_a_search_whose_fit_stays_mediocre_is_settled_by_listening():
    t, y, _ = sine(periods=16, noise=1e-5)
    y += 5e-6 * np.sin(150 * t)  # too fast to be a mode, and too slow to pass for noise
    damper, states = Damper(load_config(None, COIL | {"power_controller.max_voltage": 0})), []
    for sample in zip(t, y, strict=True):
        damper.step(*sample, 4.0339)
        states.append(damper.power_controller.state)
    order = [DamperState.FINDING, DamperState.LISTENING, DamperState.DAMPING]
    assert (list(dict.fromkeys(states)), states[-1]) == (order, DamperState.DAMPING)


def test_a_load_that_ignores_the_pushes_is_named():
    t, y, _ = sine(periods=10, noise=1e-5)
    loop = ControlLoop(load_config())
    assert any([loop.step(*sample).compensation for sample in zip(t, y, strict=True)])
    assert "hardly move the load" in loop.power_controller.warning


def test_it_damps_over_a_slow_lossy_link():
    residual, _, fault = lossy_link.release(0)
    assert residual < 5e-5
    assert fault is None


@pytest.mark.parametrize(("lag_ms", "tuned"), [(10, True), (11, True), (27, False)])
def test_a_steady_lag_leaves_no_limit_cycle(lag_ms, tuned):
    assert lagging.residual(lag_ms, tuned, lag_ms, seconds=6) < 5e-5


@pytest.mark.parametrize("name", ["default", "tuned"])
def test_a_released_config_still_damps(name):
    found = figures({"plant_sim.duration": 7}, ROOT / "test" / "data" / f"released_{name}.yaml")
    assert found["residual_amplitude_m"] < 2e-5


def test_the_papers_pushes_stay_within_the_headroom():
    t, y, _ = sine(periods=12)
    outputs = feed(t, 10 * y, load_config("paper", {"pi_regulator.gravity_voltage": 9.5}))
    assert max(abs(out.compensation) for out in outputs) == 0.5


def test_a_textbook_g_with_no_gravity_damps_an_ideal_crane():
    settings = {"numerator": [4.0], "denominator": [1, 0], "model_omega": 2, "max_voltage": 3}
    overrides = {f"power_controller.{name}": value for name, value in settings.items()}
    overrides |= {"estimator.omega_min": 1, "estimator.omega_max": 4}
    damper, trolley, load, speed = Damper(load_config(None, overrides)), 0.0, 0.2, 0.0
    for n, noise in enumerate(np.random.default_rng(0).normal(0, 1e-3, 2500)):
        trolley += 0.01 * damper.step(n / 100, load + noise)
        speed += 0.01 * 4.0 * (trolley - load)
        load += 0.01 * speed
    assert math.hypot(load - trolley, speed / 2) < 0.005
