"""Any machine: identify, tune and damp. `./run bench machines` has the larger samples."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

pytest.importorskip("mujoco")

from powerctl_ros.commissioning.machine.fit import fit_modes
from powerctl_ros.commissioning.model_file import format_model
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control import Damper, DamperState
from support import ROOT
from support.machines import commissioned, far_from_home, kicked

pytestmark = pytest.mark.slow
ARM = ROOT.parent / "shared" / "data" / "recordings" / "daisy_robot_arm.dat"


@pytest.mark.parametrize("name", ["crane_angle", "joint", "mast_accel", "double", "drive", "hoist"])
def test_each_kind_of_machine_is_identified_and_damped(name):
    machine, model, config = commissioned(name)
    assert model.model.frequencies[0] == pytest.approx(abs(machine.poles[0]) / math.tau, rel=0.01)
    left, _ = kicked(machine, config)
    assert left[4] < 0.05, left
    assert left[9] < 0.015, left


@pytest.mark.parametrize("name", ["joint", "drive"])
def test_a_reversed_sensor_is_learnt_and_named(name):
    machine, _, config = commissioned(name)
    left, damper = kicked(machine, config, lambda reading: -reading)
    assert max(left) < 2
    assert left[9] < 0.05
    assert "the sign seems reversed" in damper.learnt.warning


@pytest.mark.parametrize("name", ["crane_angle", "joint"])
def test_the_papers_law_takes_the_machines_model_and_not_the_coils(name):
    machine, _, config = commissioned(name)
    left, _ = kicked(machine, with_overrides(config, {"power_controller.law": "delayed"}))
    assert left[9] < 0.3


@pytest.mark.parametrize("command", ["position", ""])
def test_a_latch_outlasts_a_gap_a_restart_and_a_live_change_until_reset(command):
    machine, _, config = commissioned("joint")
    drive = {"command": command, "slew": 0.0, "command_max": 0.0}
    config = with_overrides(config, {f"power_controller.drive.{k}": v for k, v in drive.items()})
    _, damper = kicked(machine, with_overrides(config, {"estimator.swing_max": 1e-3}))
    damper.configure({"power_controller.delay": 0.005})
    for start, reading in ((10, math.nan), (12, 0.5), (0, 0.5)):
        assert not any([damper.step(start + n / 500, reading + 1e-5 * (n % 3)) for n in range(700)])
    assert damper.state is DamperState.STOPPED
    damper.reset()
    reading = machine.reset()
    while machine.time < 1.5:
        reading = machine.step(damper.step(2 + machine.time, reading))
    assert damper.state is DamperState.RESTING


def test_an_angle_that_wraps_is_damped_all_the_same():
    machine, _, config = commissioned("joint")
    config = with_overrides(config, {"estimator.wrap": math.tau})
    left, _ = kicked(machine, config, lambda angle: (angle - 0.5) % math.tau - math.pi)
    assert left[9] < 0.015


def test_a_move_that_the_damper_is_told_of_is_damped_and_raises_no_alarm():
    machine, _, config = commissioned("joint")
    config = with_overrides(config, {"power_controller.drive.command_max": 10.0})
    damper, reading, states = Damper(config), machine.reset(), set()
    while machine.time < 3.0:
        command = min(max(machine.time - 0.5, 0.0), 0.375) * 0.1
        reading = machine.step(command + damper.step(machine.time, reading, 7 + command))
        states.add(damper.state)
    assert (reading, machine.amplitude) == pytest.approx((0.5375, 0.0), abs=5e-4)
    assert not any(state.is_trouble for state in states)


def test_a_joint_is_damped_far_from_where_it_started():
    machine, _, config = commissioned("joint")
    assert far_from_home(machine, config) < 0.05


def resonance(hertz, rate, seconds, seed=0):
    rng, omega = np.random.default_rng(seed), math.tau * hertz
    u = np.repeat(rng.normal(size=round(seconds * hertz * 4)), round(rate / hertz / 4))
    system = signal.cont2discrete(([omega**2], [1, 0.02 * omega, omega**2]), 1 / rate)
    y = signal.lfilter(system[0][0], system[1], u)
    return u, y + 0.01 * y.std() * rng.normal(size=len(y))


@pytest.mark.parametrize(("hertz", "rate", "scale"), [(0.1, 4, -1e6), (100, 1200, 1e-9)])
def test_no_time_scale_unit_or_sign_is_built_in(hertz, rate, scale):
    u, y = resonance(hertz, rate, 100 / hertz)
    model = fit_modes(1 / rate, 5 + u, scale * (y + 40)).model
    assert [abs(pole) / math.tau for pole in model.poles] == pytest.approx([hertz], rel=0.002)
    assert model.response(math.tau * hertz) == pytest.approx(-50j * scale, rel=0.1)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda u, y: (u[::-1], y), "held-out part is unexplained"),
        (lambda u, y: (0 * u, y), "input never changes"),
        (lambda u, y: (u[:30], y[:30]), "too short"),
    ],
)
def test_data_that_gives_no_model_is_refused_with_the_reason(spoil, words):
    with pytest.raises(RunFailed, match=words):
        fit_modes(0.025, *spoil(*resonance(1.0, 40, 100)))


def test_a_limit_that_is_lost_in_the_noise_is_refused(powerctl):
    Path("model.yaml").write_text(format_model(commissioned("joint")[1]))
    status, _, error = powerctl("tune", "model.yaml", "--limit", 1e-6)
    assert status == 1
    assert "allow a larger push" in error


@pytest.mark.skipif(not ARM.exists(), reason="needs DaISy's flexible robot arm")
def test_the_real_robot_arm_has_two_modes(powerctl):
    found = json.loads(
        powerctl("identify", ARM, "--input=1", "--output=2", "--rate=100", "--json")[1]
    )
    assert [mode["frequency_hz"] for mode in found["modes"]] == pytest.approx(
        [5.83, 12.67], rel=0.01
    )
    assert found["held_out_error"] < 0.15
