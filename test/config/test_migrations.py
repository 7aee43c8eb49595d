"""The configs, models and bags that each release stored open whole."""

from pathlib import Path

import pytest
import yaml

from powerctl_ros.commissioning.model_file import format_model, load_model
from powerctl_ros.config import load_config
from powerctl_ros.config.declaration import values
from powerctl_ros.config.migrations import RETIRED
from powerctl_ros.control import Damper
from support import ROOT

DATA = ROOT / "test" / "data"
MODELS = sorted(DATA.rglob("*model*.yaml"))
CONFIGS = sorted(set(DATA.rglob("*.yaml")) - {*MODELS, *DATA.rglob("metadata.yaml")})
BAGS = sorted(DATA.rglob("*.mcap"))


def name_of(path):
    return str(path.relative_to(DATA))


def flat(mapping, prefix=""):
    """With dotted names, as PyYAML alone reads them."""
    found = {}
    for key, value in mapping.items():
        name = prefix if key == "ros__parameters" else f"{prefix}{key.removeprefix('/**/')}."
        found |= flat(value, name) if isinstance(value, dict) else {name[:-1]: value}
    return found


@pytest.mark.parametrize("path", CONFIGS, ids=name_of)
def test_a_config_keeps_every_value(path):
    stored, loaded = flat(yaml.safe_load(path.read_text())), values(load_config(path))
    kept = {name: value for name, value in stored.items() if name not in RETIRED}
    assert kept
    for name, value in kept.items():
        assert loaded[name] == (tuple(value) if isinstance(value, list) else value), name


@pytest.mark.parametrize("path", MODELS, ids=name_of)
def test_a_model_keeps_every_value(path):
    stored, again = map(yaml.safe_load, (path.read_text(), format_model(load_model(path))))
    del stored["format_version"]
    assert {name: again[name] for name in stored} == stored


@pytest.mark.parametrize(
    ("given", "sensor"),
    [
        ({"input": "joint_state", "joint": "knee"}, "joint_states.position.knee"),
        ({"input": "float64"}, "position.data"),
        ({"input": "float64", "sensor": "imu.angular_velocity.x"}, "imu.angular_velocity.x"),
        ({"input": "measurement", "joint": ""}, ""),
    ],
)
def test_an_input_and_a_joint_become_the_sensor(tmp_path, given, sensor):
    (path := tmp_path / "old.yaml").write_text(yaml.dump({"estimator": {"ros__parameters": given}}))
    assert load_config(path).estimator.sensor == sensor


def test_a_machine_that_had_levels_gets_ramps():
    assert 'hold: "levels"' in (path := DATA / "b270e2e" / "levels.yaml").read_text()
    assert Damper(load_config(path)).config.power_controller.plans_ramps


@pytest.mark.parametrize("path", BAGS, ids=name_of)
def test_a_bag_keeps_every_sample_command_and_push(path):
    pytest.importorskip("rosbags")
    from mcap.reader import make_reader

    from powerctl_ros.recordings.run_bag import RunBag

    with path.open("rb") as file:
        topics = [item.topic.rpartition("/")[2] for _, item, _ in make_reader(file).iter_messages()]
    run = RunBag(path).load()
    assert len(run.measurements.time) == topics.count("measurement")
    assert len(run.commands.time) == topics.count("command") + topics.count("applied")
    assert len(run.compensations) == sum(map(topics.count, ("compensation", "plan", "push_plan")))


def test_a_bag_of_a_later_format_is_refused(powerctl):
    pytest.importorskip("rosbags")
    assert powerctl("simulate", "--duration", 0.1, "--record", "bag", "--json")[0] == 0
    text = (metadata := Path("bag", "metadata.yaml")).read_text()
    metadata.write_text(text.replace("powerctl_format: '2'", "powerctl_format: '3'"))
    status, _, error = powerctl("replay", "bag")
    assert status == 2
    assert "bag format 3, but this release reads up to 2; update powerctl_ros" in error
