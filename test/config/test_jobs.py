"""The coil's defaults reach no other machine."""

import math

import pytest

from powerctl_ros.config import ConfigError, load_config
from powerctl_ros.config.jobs import Job, for_machine, job_of
from powerctl_ros.control import Damper
from powerctl_ros.nodes.startup.plan import plan_launch
from powerctl_ros.simulation.machines import Gantry
from powerctl_ros.simulation.trial import KICK
from support import ROOT, moves
from support.manual import examples

PINNED = ROOT / "test" / "data" / "b270e2e"
HAND_WRITTEN = {
    "power_controller.model.frequencies": [math.sqrt(9.81 / 3) / math.tau],
    "power_controller.model.damping_ratios": [0.003],
    "power_controller.model.residues_real": [-1 / 3],
    "power_controller.model.residues_imag": [0.0],
    "power_controller.delay": 0.14,
}


@pytest.mark.parametrize("name", [None, "default", "paper", "hardware", PINNED / "plugin.yaml"])
def test_a_config_with_no_model_opens_and_is_refused_with_the_command_to_run(name):
    config = load_config(name)
    with pytest.raises(ConfigError, match=r"no model.*powerctl tune.*coil: true"):
        Damper(config)


@pytest.mark.parametrize("argument", ["config", "axes"])
def test_the_wiring_alone_is_not_launched(tmp_path, argument):
    (path := tmp_path / "machine.yaml").write_text(examples(ROOT / "docs/first-move.md", "yaml")[0])
    with pytest.raises(ConfigError, match=r"machine\.yaml: .*powerctl tune"):
        plan_launch({"plant": "external", argument: str(path)})


@pytest.mark.parametrize("path", [ROOT / "examples" / "plugin.yaml", PINNED / "crane.yaml"])
def test_the_coil_by_name_and_a_tuned_config_are_taken_as_they_are(path):
    config = load_config(path)
    assert (for_machine(config), job_of(config)) == (config, Job.MACHINE)


def test_a_tuned_config_that_is_kept_beside_the_shipped_ones_is_the_users(tmp_path, monkeypatch):
    monkeypatch.setattr("powerctl_ros.config.loading.shipped", lambda folder: tmp_path)
    (tmp_path / "crane.yaml").write_bytes((PINNED / "crane.yaml").read_bytes())
    assert Damper(load_config(tmp_path / "crane.yaml")).config.power_controller.max_voltage == 0.3


def test_a_hand_written_model_needs_its_own_limit():
    with pytest.raises(ConfigError, match="max_voltage is not set"):
        Damper(load_config(None, HAND_WRITTEN))


def test_a_hand_written_g_needs_its_own_band():
    own = {"power_controller.numerator": [4.0], "power_controller.max_voltage": 3.0}
    with pytest.raises(ConfigError, match="omega_min is not set"):
        Damper(load_config(None, own))


@pytest.mark.slow
def test_a_hand_written_model_gets_nothing_of_the_coils_and_damps():
    damper = Damper(load_config(None, HAND_WRITTEN | {"power_controller.max_voltage": 0.3}))
    block, band = damper.config.power_controller, damper.config.estimator
    assert (block.friction_voltage, block.friction_limit, block.quiet_amplitude) == (0, 0, 0)
    assert band.omega_max == pytest.approx(2 * math.sqrt(9.81 / 3))
    assert block.plans_ramps
    assert moves.score(Gantry(), damper, KICK).five < 0.05
