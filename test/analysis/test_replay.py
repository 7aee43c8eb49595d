import json

import pytest

pytest.importorskip("rosbags")
pytest.importorskip("mcap")

from powerctl_ros.analysis.replay import replay
from powerctl_ros.config.declaration import values
from powerctl_ros.config.jobs import Job
from powerctl_ros.control.signals import Plan
from powerctl_ros.recordings.bag import Bag
from powerctl_ros.recordings.run_bag import RunBag
from powerctl_ros.recordings.writer import BagWriter
from support import ROOT

PINNED = ROOT / "test" / "data" / "format_1"


def replayed(powerctl, *words):
    status, out, _ = powerctl("replay", "--json", *words)
    assert status == 0
    return json.loads(out)


@pytest.mark.parametrize(
    "words",
    [
        ("--config", "paper"),
        ("--scenario", "steps"),
        ("--scenario", "lift_off"),
        (
            *("--set", "plant_sim.second_mode_share=-0.3"),
            *("--set", "plant_sim.second_mode_omega=15.5"),
            *("--set", "power_controller.start_time=1"),
        ),
    ],
    ids=lambda w: w[1],
)
@pytest.mark.slow
def test_a_simulations_bag_replays_exactly(powerctl, words):
    powerctl("simulate", "--duration", 7, "--record", "bag", "--json", *words)
    figures = replayed(powerctl, "bag")
    assert figures["max_voltage_difference_v"] <= 1e-9
    assert (figures["compared_commands"], figures["warnings"]) == (14_000, [])
    assert figures["impulses"] > 3


def test_the_pinned_bag_of_the_earlier_law_opens_whole_and_is_called_that(powerctl):
    figures = replayed(powerctl, PINNED)
    assert (figures["live_changes"], figures["compared_commands"]) == (2, figures["samples"])
    assert "earlier controller" in figures["warnings"][0]


@pytest.mark.parametrize("method", ["gradient", "window_fit"])
def test_a_released_bag_of_the_papers_law_replays_exactly(powerctl, method):
    figures = replayed(powerctl, PINNED.with_name(f"format_1_{method}.mcap"))
    assert (figures["max_voltage_difference_v"], figures["warnings"]) == (0.0, [])
    assert figures["impulses"] > 3


@pytest.mark.parametrize("name", ["rig", "paper"])
def test_a_bag_of_the_rig_from_89d22f6_replays_exactly(powerctl, name):
    figures = replayed(powerctl, PINNED.with_name("89d22f6") / f"{name}.mcap")
    # It was recorded on another processor, whose vector instructions round in another way.
    assert (figures["max_voltage_difference_v"] < 1e-9, figures["warnings"]) == (True, [])
    assert figures["impulses"] > 3


@pytest.mark.parametrize("name", ["crane", "mast_accel"])
def test_a_bag_of_a_machine_from_89d22f6_opens_whole_and_is_called_earlier(powerctl, name):
    path = PINNED.with_name("89d22f6") / f"{name}.mcap"
    figures = replayed(powerctl, path)
    assert figures["samples"] == len(RunBag(path).load().measurements.time) > 1000
    assert figures["impulses"] > 3
    assert ["earlier controller" in warning for warning in figures["warnings"]] == [True] * bool(
        figures["max_voltage_difference_v"]
    )


def test_a_bag_of_a_machine_from_b270e2e_opens_whole_with_the_plans_on_their_earlier_topic():
    run = RunBag(PINNED.with_name("b270e2e") / "crane.mcap").load()
    plans = [answer for answer in run.compensations if isinstance(answer, Plan)]
    result = replay(run)
    assert (len(run.measurements.time) > 1000, len(plans)) == (True, 10)
    assert "earlier controller" in result.warnings[0]


@pytest.mark.parametrize("name", ["power_controller.centring", "pi_regulator.smoothing"])
def test_a_bag_from_before_a_feature_replays_without_it(name):
    assert values(replay(RunBag(PINNED).load()).config)[name] == 0
    assert f"{name}=0.0" in RunBag(PINNED).first_assignments()


def test_todays_messages_are_still_those_of_the_pinned_bag():
    from powerctl_ros.recordings.definitions import typestore

    for topic in Bag(PINNED).topics.values():
        assert topic.definition == typestore().generate_msgdef(topic.type, ros_version=2)[0]


@pytest.mark.parametrize("words", [("--set", "pi_regulator.kp=100"), ("--config", "paper")])
def test_other_settings_give_other_commands_and_say_that_the_plant_is_the_recorded_one(
    powerctl, words
):
    figures = replayed(powerctl, PINNED, *words)
    assert figures["max_voltage_difference_v"] > 0.01
    assert "still the recorded one" in " ".join(figures["warnings"])


@pytest.mark.parametrize(
    ("missing", "node", "word"),
    [
        (range(900, 950), None, "50 measurements"),
        (range(500), None, "mid-run"),
        ((), "power_controller", "defaults stand in"),
    ],
)
def test_missing_messages_are_reported(tmp_path, missing, node, word):
    bag, writer = Bag(PINNED), BagWriter(tmp_path / "holes", "/rig")
    for topic, time_ns, message in bag.messages(bag.topics):
        if topic.endswith("/settings") and message.node == node:
            continue
        if not (topic.endswith("/measurement") and message.sequence in missing):
            writer.write_message(topic.rpartition("/")[2], time_ns, message)
    writer.close()
    result = replay(RunBag(tmp_path / "holes").load())
    assert word in result.warnings[0]
    assert result.compared == result.replayed.figures()["samples"]


def test_both_replays_take_a_rigs_bag_without_its_commands_for_the_rigs(powerctl, tmp_path):
    powerctl("simulate", "--duration", 1, "--record", "bag", "--json")
    bag, writer = Bag(tmp_path / "bag"), BagWriter(tmp_path / "part")
    for topic, time_ns, message in bag.messages(bag.topics.keys() - {"/command"}):
        writer.write_message(topic.removeprefix("/"), time_ns, message)
    writer.close()
    rig, crane = RunBag(tmp_path / "part"), RunBag(PINNED.with_name("b270e2e") / "crane.mcap")
    assert (rig.job(), rig.load().job, len(rig.load().commands.time)) == (Job.RIG, Job.RIG, 0)
    assert (crane.job(), crane.load().job) == (Job.MACHINE, Job.MACHINE)


def test_a_bag_with_every_message_twice_replays_as_the_plain_one(tmp_path):
    bag, writer = Bag(PINNED), BagWriter(tmp_path / "twice", "/rig")
    for topic, time_ns, message in bag.messages(bag.topics):
        for _ in range(2):
            writer.write_message(topic.rpartition("/")[2], time_ns, message)
    writer.close()
    plain, twice = (replay(RunBag(path).load()) for path in (PINNED, tmp_path / "twice"))
    assert twice.figures() == plain.figures()
    assert "duplicates" in twice.warnings[0]
