import pytest
import yaml

from powerctl_ros.config import ConfigError
from powerctl_ros.nodes.startup.plan import plan_launch, plan_replay, recording_qos
from support import ROOT


def nodes_of(**arguments):
    return [words[: words.index("--config")] for words in plan_launch(arguments).processes]


def test_the_arguments_choose_the_nodes_and_their_processes():
    assert nodes_of() == [["plant_sim", "estimator", "pi_regulator", "power_controller"]]
    assert nodes_of(side="slow") == [["power_controller"]]
    plugin = str(ROOT / "examples" / "plugin.yaml")
    assert nodes_of(plant="external", side="fast", config=plugin) == [
        ["estimator", "compensation_holder"]
    ]
    assert nodes_of(plant="hardware", composed="False")[0] == ["voice_coil_driver"]


@pytest.mark.parametrize("side", ["both", "fast"])
def test_only_a_split_run_waits_for_the_link(side):
    assert ("--wait-for-link" in plan_launch({"side": side}).processes[0]) == (side == "fast")


def test_overrides_may_hold_lists_and_the_namespace_nests():
    given = {
        "set": "power_controller.numerator=[1, 2] pi_regulator.kp=1e2",
        "scenario": "knock",
        "namespace": "a",
    }
    plan = plan_launch(given, "/stack")
    assert plan.namespace == "/stack/a"
    assert [word for word in plan.processes[0] if word.startswith("--set")] == [
        "--set=power_controller.numerator=[1, 2]",
        "--set=pi_regulator.kp=1e2",
        "--set=plant_sim.scenario=knock",
    ]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"plant": "hardware", "arm": "true"}, "no calibration"),
        ({"scenario": "nope"}, "plant_sim.scenario"),
        ({"namespace": "2 rigs"}, "namespace"),
        ({"composed": "maybe"}, "true or false"),
        ({"record": "."}, "never overwritten"),
    ],
)
def test_a_mistake_is_refused_before_anything_starts(given, words):
    with pytest.raises(ConfigError, match=words):
        plan_launch(given)


def test_recording_covers_our_topics_reliably_and_starts_first(tmp_path):
    plan = plan_launch({"record": str(tmp_path / "new"), "namespace": "rig"})
    assert "--wait-for-recorder" in plan.processes[0]
    for topic, qos in recording_qos(plan.namespace).items():
        assert topic in plan.bag_command
        assert qos["reliability"] == "reliable"
        assert qos["depth"] >= 2000


@pytest.mark.parametrize("namespace", ["", "replay"])
def test_a_replay_publishes_nothing_that_a_driver_or_regulator_listens_to(namespace):
    pytest.importorskip("rosbags")
    plan = plan_replay({"bag": str(ROOT / "test/data/format_1"), "namespace": namespace})
    command = plan.bag_command
    played = command[command.index("--topics") + 1 : command.index("--remap")]
    moved = dict(rule.split(":=") for rule in command[command.index("--remap") + 1 :])
    assert sorted(played) == sorted(moved)
    assert all(name.endswith("_recorded") for name in moved.values())
    assert {("command", "command_new"), ("compensation", "compensation_new")} <= set(
        plan.remappings
    )
    assert "voice_coil_driver" not in plan.processes[0]
    assert "--set=pi_regulator.kp=140.0" in plan.processes[0]


def test_the_shipped_qos_file_is_what_the_launch_file_records_with():
    assert yaml.safe_load((ROOT / "config/record_qos.yaml").read_text()) == recording_qos("/")


def test_beside_an_adder_there_is_no_relay_and_no_end_of_ours_ends_the_robot():
    given = {"plant": "external", "config": str(ROOT / "examples/ros2_control/trajectory.yaml")}
    plan = plan_launch(given | {"use_sim_time": "True"})
    assert nodes_of(**given) == [["estimator", "power_controller"]]
    assert (plan.expendable, plan.use_sim_time) == (1, True)


def test_each_adder_has_a_damper_in_its_joints_namespace(tmp_path):
    text = (ROOT / "examples/ros2_control/trajectory.yaml").read_text()
    for joint in "ab":
        (tmp_path / f"{joint}.yaml").write_text(
            text.replace('"adder"', f"adder\n    field: {joint}")
        )
    plan = plan_launch({"plant": "external", "axes": f"{tmp_path}/a.yaml,{tmp_path}/b.yaml"})
    assert (plan.namespaces, plan.recorded, plan.expendable) == (["/a", "/b"], ["/a", "/b"], 2)


@pytest.mark.parametrize("setting", ["relay.shaper=zv", "power_controller.law=delayed"])
def test_what_the_adder_cannot_do_is_refused(setting):
    with pytest.raises(ConfigError, match="the adder"):
        plan_launch({"plant": "external", "set": f"relay.type=adder {setting}"})
