import dataclasses

import numpy as np
import pytest

from powerctl_ros.config import Config, load_config
from powerctl_ros.config.declaration import declarations, values
from powerctl_ros.config.jobs import for_machine
from powerctl_ros.config.locations import shipped
from powerctl_ros.config.schema import CONTROLLERS, ESTIMATORS
from powerctl_ros.config.unused import unused_settings
from powerctl_ros.simulation import simulate
from support import ROOT

GAIN, LAW, METHOD = "power_controller.gain", "power_controller.law", "estimator.method"


def voltages(overrides):
    config = load_config(None, overrides | {"plant_sim.duration": 2.5})
    return simulate(config).trace.envelope("voltage").high


@pytest.mark.parametrize("choice", [{}, *({LAW: "delayed", METHOD: name} for name in ESTIMATORS)])
def test_what_is_named_changes_nothing(choice):
    config = load_config(None, choice)
    everything = [name for name in declarations(Config) if name.startswith(CONTROLLERS)]
    named = unused_settings(dataclasses.replace(config, chosen=frozenset(everything)))
    old = values(config)
    moved = {name: old[name] / 2 if isinstance(old[name], float) else [1.0] for name in named}
    assert len(moved) > 6
    assert np.array_equal(voltages(choice), voltages(choice | moved))


def test_a_gain_under_the_default_law_is_named_with_the_fix_even_at_its_default(powerctl):
    err = powerctl("simulate", "--duration", 0.1, "--set", f"{GAIN}=2.4", "--json")[2]
    assert err == (
        f"warning: {GAIN} has no effect, because {LAW} is predictive; "
        f"to use it, set {LAW}=delayed\n"
    )


def test_an_estimator_that_the_law_does_not_act_on_is_named():
    assert list(unused_settings(load_config(None, {METHOD: "drem"}))) == [METHOD]
    assert not unused_settings(load_config(None, {METHOD: "drem", LAW: "delayed"}))


def test_in_a_file_only_what_differs_from_the_default_is_named(tmp_path):
    text = (
        (shipped("config") / "default.yaml").read_text().replace("law: predictive", "law: delayed")
    )
    (tmp_path / "mine.yaml").write_text(text.replace("centring: 0.2", "centring: 0.3"))
    assert list(unused_settings(load_config(tmp_path / "mine.yaml"))) == [
        "power_controller.centring"
    ]


def test_our_own_files_name_nothing_until_the_user_sets_something():
    tuned, crane = (
        ROOT / "test/data" / name for name in ("released_tuned.yaml", "b270e2e/crane.yaml")
    )
    configs = [*map(load_config, ("default", "paper", "hardware", tuned))]
    configs += [load_config("paper", {LAW: "predictive"}), for_machine(load_config(crane))]
    assert not any(map(unused_settings, configs))
    assert list(unused_settings(load_config(tuned, {GAIN: 3}))) == [GAIN]
