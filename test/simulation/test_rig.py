import dataclasses

import numpy as np
import pytest

from powerctl_ros.config.schema import PlantSimConfig
from powerctl_ros.simulation.plant import Plant
from powerctl_ros.simulation.rig import Mechanics, Rig

HOLD = Mechanics.weight / Mechanics.gain


def run(plant, voltage, seconds):
    positions = []
    for _ in range(round(seconds / plant.dt)):
        plant.advance(voltage)
        positions.append(plant.position)
    return np.array(positions)


def test_the_linear_rig_agrees_with_python_control_on_the_papers_matrices():
    control = pytest.importorskip("control")
    a = [
        [-333.35, -333.33, 0.015, 333.33],
        [1, 0, 0, 0],
        [0.012, 266.66, -0.012, -266.66],
        [0, 0, 1, 0],
    ]
    coil = control.ss(control.tf([3.2811], [0.0012, 1]))
    system = control.c2d(control.ss(a, [[1.667], [0], [0], [0]], [[0, 0, 0, 1]], 0) * coil, 0.0005)
    volts = np.repeat(np.random.default_rng(0).uniform(-0.5, 0.5, 100), 100)
    expected = control.forced_response(system, U=volts).outputs
    rig, found = Rig(Mechanics(friction=0.0), 0.0005, 0.0105, 0.0105, HOLD), []
    for u in volts:
        found.append(rig.load - 0.0105)
        rig.step(HOLD + u)
    assert np.ptp(expected) > 1e-3
    assert np.abs(found - expected).max() < 1e-11


def test_the_poles_and_voltages_are_those_of_the_model():
    matrix = Mechanics().matrix()
    closed = np.zeros((6, 6))
    closed[:5, :5] = matrix[:, :5]
    closed[:5, 3] -= 140 * matrix[:, 5]
    closed[:5, 5], closed[5, 3] = 170 * matrix[:, 5], -1
    for system, pole in ((matrix[:, :5], -0.506 + 16.346j), (closed, 0.649 + 16.269j)):
        assert np.abs(np.linalg.eigvals(system) - pole).min() < 1e-3
    assert pytest.approx(4.0339, abs=1e-4) == HOLD


@pytest.mark.parametrize(
    ("extra", "moves"), [(0.149, False), (-0.149, False), (0.155, True), (-0.155, True)]
)
def test_friction_sticks_until_0_152_v(extra, moves):
    plant = Plant(PlantSimConfig(release_offset=0.0))
    run(plant, HOLD + extra, 1.0)
    assert (plant.rig.actuator != 0.0105) == moves


@pytest.mark.parametrize(("voltage", "stop"), [(50.0, 0.021), (-50.0, 0.0), (float("nan"), 0.0)])
def test_the_voltage_is_limited_and_the_stops_hold(voltage, stop):
    plant = Plant(PlantSimConfig())
    run(plant, voltage, 2.0)
    assert (plant.rig.actuator, plant.rig.on_stop) == (stop, True)
    assert plant.rig.coil == pytest.approx(10.0 if stop else 0.0)


def test_hardening_raises_the_frequency_without_adding_energy():
    soft, hard = (
        run(Plant(PlantSimConfig(hardening=h, friction_scale=5)), HOLD, 20.0) - 0.0105
        for h in (0.0, 3e4)
    )
    crossings = [np.count_nonzero(np.diff(np.sign(y))) for y in (soft, hard)]
    assert crossings[1] / crossings[0] == pytest.approx(1 + 3 / 8 * 3e4 * 0.0021**2, abs=0.015)
    assert hard[-2000:].max() < 0.0022


def test_the_command_is_delayed_quantised_and_rippled():
    base = PlantSimConfig(release_offset=0.0)
    prompt = run(Plant(base), 5.0, 0.3)
    assert run(Plant(dataclasses.replace(base, command_delay=0.01)), 5.0, 0.3)[
        20:
    ] == pytest.approx(prompt[:-20])
    assert run(Plant(dataclasses.replace(base, voltage_step=1.0)), 5.2, 0.3) == pytest.approx(
        prompt
    )
    assert run(Plant(dataclasses.replace(base, force_ripple=0.1)), 5.0, 0.3)[-1] < prompt[-1] - 1e-4


def test_noise_is_seeded_and_the_sensor_quantised():
    def readings(**settings):
        plant = Plant(PlantSimConfig(**settings))
        return np.array([plant.measure() for _ in range(5000)])

    assert readings().std() == pytest.approx(1e-5, rel=0.05)
    assert (readings(seed=1) == readings(seed=1)).all()
    assert (readings(seed=1) != readings(seed=2)).all()
    assert set(readings(position_step=1e-3)) == {13 * 1e-3}


def test_a_heavier_load_sags_by_its_extra_weight():
    rig = Rig(Mechanics(friction=10.0).with_load_mass(1.1), 0.0005, 0.01, 0.01, HOLD)
    lowest = min(rig.step(HOLD) or rig.load for _ in range(1000))
    assert 0.01 - lowest == pytest.approx(2 * 0.1 * 9.806 / 266.66, rel=0.005)
