"""What the user is told of a law or an estimator of their own, and how its bags replay."""

import json
import sys

import pytest

from powerctl_ros.config import ConfigError
from powerctl_ros.nodes.startup.plan import plan_replay
from support.own_classes import AT_THE_START, CAUSES, HERE, IN_THE_RUN, LAW, METHOD

SOURCES = {
    LAW: "from examples.own_law import TimeDelay as Mine",
    METHOD: "from examples.own_estimator import KnownFrequency as Mine",
}


@pytest.fixture
def module(tmp_path, monkeypatch):
    """The file of the module `mine`, which has not been imported."""
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path / "mine.py"
    sys.modules.pop("mine", None)


@pytest.mark.parametrize(("parameter", "name", "words"), AT_THE_START)
def test_a_mistake_that_shows_at_the_start_is_refused_in_one_line(powerctl, parameter, name, words):
    status, out, err = powerctl("simulate", "--set", f"{parameter}={name}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert f"{parameter} = {name!r}" in err
    assert words in err


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("\nimport no_such_library", "No module named 'no_such_library' (mine.py, line 2)"),
        ("def broken(:", "SyntaxError: invalid syntax (mine.py, line 1)"),
    ],
)
def test_a_module_that_fails_to_import_is_not_called_missing(powerctl, module, source, words):
    module.write_text(source)
    status, _, err = powerctl("simulate", "--set", f"{LAW}=mine:Mine")
    assert (status, err.count("\n")) == (2, 1)
    assert words in err


@pytest.mark.parametrize(("parameter", "name", "words"), IN_THE_RUN[::3])
def test_a_mistake_in_the_run_is_one_line_of_the_summary(powerctl, parameter, name, words):
    status, out, err = powerctl("simulate", "--duration", 1.5, "--set", f"{parameter}={name}")
    (line,) = (line for line in (out + err).splitlines() if name in line)
    assert status == 1
    assert f"{CAUSES[parameter]} at 1." in line
    assert words in line


@pytest.mark.parametrize("parameter", [LAW, METHOD])
def test_a_replay_imports_only_what_the_user_names_and_is_then_exact(
    powerctl, module, tmp_path, parameter
):
    pytest.importorskip("rosbags")
    module.write_text(SOURCES[parameter])
    named = f"{parameter}=mine:Mine"
    words = ("--config", "paper", "--set", named, "--duration", 4, "--record", "bag", "--json")
    assert json.loads(powerctl("simulate", *words)[1])["effort_v2s"] > 0.01
    del sys.modules["mine"]

    status, _, err = powerctl("replay", "bag")
    assert (status, err.count("\n")) == (2, 1)
    assert f"set {named} yourself" in err
    with pytest.raises(ConfigError, match="only the bag names"):
        plan_replay({"bag": str(tmp_path / "bag")})
    other = {LAW: "delayed", METHOD: "drem"}[parameter]
    for instead in (("--config", "paper"), ("--set", f"{parameter}={other}")):
        assert powerctl("replay", "bag", "--json", *instead)[0] == 0
    assert "mine" not in sys.modules

    figures = json.loads(powerctl("replay", "bag", "--set", named, "--json")[1])
    assert (figures["max_voltage_difference_v"], figures["compared_commands"]) == (0.0, 8000)
    plan = plan_replay({"bag": str(tmp_path / "bag"), "set": named})
    assert ("controller_fault", "controller_fault_new") in plan.remappings


def test_a_replay_ends_at_a_mistake(powerctl):
    pytest.importorskip("rosbags")
    powerctl("simulate", "--duration", 2, "--record", "bag", "--json")
    status, _, err = powerctl("replay", "bag", "--set", f"{LAW}={HERE}:FeedbackNan")
    assert (status, err.count("\n")) == (1, 1)
    assert "law_failed at 1.00 s" in err
