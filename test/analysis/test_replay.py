import json

import pytest

pytest.importorskip("rosbags")
pytest.importorskip("mcap")

from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from powerctl_ros.analysis.replay import replay
from powerctl_ros.config.declaration import values
from powerctl_ros.config.jobs import Job
from powerctl_ros.control.signals import Plan
from powerctl_ros.recordings.bag import Bag
from powerctl_ros.recordings.run_bag import RunBag
from support import ROOT

PINNED = ROOT / "test" / "data" / "format_1"


def copy_bag(source, target, times):
    """With the source's own definitions, and each message `times(topic, message)` times."""
    bag, store = Bag(source), get_typestore(Stores.EMPTY)
    with Writer(target, version=9) as writer:
        connections = {}
        for name, topic in bag.topics.items():
            store.register(get_types_from_msg(topic.definition, topic.type))
            connections[name] = writer.add_connection(name, topic.type, typestore=store)
        for name, time_ns, message in bag.messages(bag.topics):
            data = store.serialize_cdr(message, bag.topics[name].type)
            for _ in range(times(name.rpartition("/")[2], message)):
                writer.write(connections[name], time_ns, data)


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
@pytest.mark.parametrize("release", ["89d22f6", "b270e2e"])
def test_a_released_bag_of_the_rig_replays_exactly(powerctl, release, name):
    figures = replayed(powerctl, PINNED.with_name(release) / f"{name}.mcap")
    # Another processor's vector instructions may round in another way.
    assert figures["max_voltage_difference_v"] < 1e-9
    assert (figures["warnings"], figures["compared_commands"]) == ([], figures["samples"])
    assert figures["impulses"] > 3


@pytest.mark.parametrize("name", ["crane", "mast_accel"])
def test_a_bag_of_a_machine_from_89d22f6_opens_whole_and_is_called_earlier(powerctl, name):
    path = PINNED.with_name("89d22f6") / f"{name}.mcap"
    figures = replayed(powerctl, path)
    assert figures["samples"] == len(RunBag(path).load().measurements.time) > 1000
    assert figures["impulses"] > 3
    (warning,) = figures["warnings"]
    assert "earlier controller" in warning


def test_a_bag_of_a_machine_from_b270e2e_opens_whole_with_the_plans_on_their_earlier_topic():
    run = RunBag(PINNED.with_name("b270e2e") / "crane.mcap").load()
    plans = [answer for answer in run.compensations if isinstance(answer, Plan)]
    result = replay(run)
    assert len(run.measurements.time) > 1000
    assert len(plans) == 10
    assert "earlier controller" in result.warnings[0]


@pytest.mark.parametrize("name", ["power_controller.centring", "pi_regulator.smoothing"])
def test_a_bag_from_before_a_feature_replays_without_it(name):
    assert values(replay(RunBag(PINNED).load()).config)[name] == 0
    assert f"{name}=0.0" in RunBag(PINNED).first_assignments()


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
    def times(topic, message):
        if topic == "settings":
            return message.node != node
        return topic != "measurement" or message.sequence not in missing

    copy_bag(PINNED, tmp_path / "holes", times)
    result = replay(RunBag(tmp_path / "holes").load())
    assert word in result.warnings[0]
    assert result.compared == result.replayed.figures()["samples"]


def test_both_replays_take_a_rigs_bag_without_its_commands_for_the_rigs(powerctl, tmp_path):
    powerctl("simulate", "--duration", 1, "--record", "bag", "--json")
    copy_bag(tmp_path / "bag", tmp_path / "part", lambda topic, _: topic != "command")
    rig, crane = RunBag(tmp_path / "part"), RunBag(PINNED.with_name("b270e2e") / "crane.mcap")
    assert (rig.job(), rig.load().job, len(rig.load().commands.time)) == (Job.RIG, Job.RIG, 0)
    assert (crane.job(), crane.load().job) == (Job.MACHINE, Job.MACHINE)


def test_a_bag_with_every_message_twice_replays_as_the_plain_one(tmp_path):
    copy_bag(PINNED, tmp_path / "twice", lambda *_: 2)
    plain, twice = (replay(RunBag(path).load()) for path in (PINNED, tmp_path / "twice"))
    assert twice.figures() == plain.figures()
    assert "duplicates" in twice.warnings[0]
