"""Each command in the manual. Those of `ros2` run where it is installed."""

import contextlib
import csv
import importlib.util
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from powerctl_ros.commissioning.machine.demo import FEEDBACK, OURS
from powerctl_ros.config import load_config
from support import ROOT
from support.experiments import Truth, record
from support.manual import PAGES, Command, commands, examples
from support.processes import wait_for

pytestmark = [pytest.mark.slow, pytest.mark.timeout(400)]
pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")


def needs(*modules):
    missing = [name for name in modules if not importlib.util.find_spec(name)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


# What has installed the package, and is running this test.
INSTALLING = ("./run test", "rosdep", "sudo apt", "colcon build", "python3 -m venv", "pip install")

DEMO, CRANE_DEMO, SIMULATE, LAUNCH = (
    Command("README", start) for start in ("./run demo$", "./run demo -", "powerctl", "ros2")
)
PAPER, SWEEP_GAIN, SWEEP_LAWS, RUN_OWN, REPLAY_OWN, LAUNCH_OWN = (
    Command("own-law", start)
    for start in (
        "./run exec powerctl paper",
        "./run exec powerctl simulate --config paper --sweep power_controller.gain",
        "./run exec powerctl simulate --config paper --sweep power_controller.law",
        *("./run exec powerctl run", "./run exec powerctl replay", "ros2 launch"),
    )
)
RECORD, REPLAY, PLAY, ANALYZE = (
    Command("recordings", start)
    for start in ("ros2 bag", "powerctl replay", "ros2 launch", "powerctl analyze")
)
MACHINE, TUNE_ROPE, DAMP, WATCH, DRIVE, HALT, DISABLE, HOLD_OFF = (
    Command("first-move", start)
    for start in (
        *("powerctl machine", "powerctl tune", "ros2 launch", "ros2 topic echo"),
        *("ros2 topic pub -r", "ros2 topic pub -1 /command_in", "ros2 service call"),
        "ros2 topic pub --qos",
    )
)
TUNE_ROUGH, FROM_LOG, IDENTIFY, TUNE, EXAMPLE, GOAL = (
    Command("integration", start)
    for start in (
        "powerctl tune --f",
        "powerctl identify moves",
        "powerctl identify --plant",
        "powerctl tune crane",
        "ros2 launch",
        "ros2 action",
    )
)
CHECK, IDENTIFY_RIG, TUNE_RIG, LIFT, CLEAR, ARM = (
    Command("lab-guide", start)
    for start in (
        *("powerctl check", "powerctl identify", "powerctl tune", "ros2 launch"),
        *("ros2 service call /clear_fault", "ros2 service call /arm"),
    )
)


@pytest.fixture
def root():
    """A probe in the root namespace, which is the manual's."""
    from support.probe import Probe

    with Probe("") as probe:
        yield probe


@pytest.fixture
def wired(tmp_path):
    (tmp_path / "machine.yaml").write_text(examples(ROOT / "docs/first-move.md", "yaml")[0])


@pytest.fixture
def my_law(tmp_path):
    (tmp_path / "my_law.py").write_text(examples(ROOT / "docs/own-law.md", "python")[0])


def end(*running):
    for process in running:
        process.ctrl_c()
        process.wait(100)


def test_no_command_is_left_out():
    written = {(page, text) for page in PAGES for text in commands(page)}
    assert {item for item in written if not item[1].startswith(INSTALLING)} == Command.known


def test_the_demo_leaves_a_bag_that_replays_exactly_and_can_be_analysed(processes, tmp_path):
    assert "results/demo/bag" in DEMO.run(processes)
    assert '"max_voltage_difference_v": 0.0,' in REPLAY.run(processes, "--json")
    assert "2.5" in ANALYZE.run(processes)
    assert "Residual" in SIMULATE.run(processes)


def test_a_student_redraws_the_paper_and_sweeps_its_gain(processes, tmp_path):
    assert "paper_experiments.png" in PAPER.run(processes)
    assert "results/simulate/sweep.png" in SWEEP_GAIN.run(processes)
    assert len((tmp_path / "results/simulate/sweep.csv").read_text().splitlines()) == 4


def test_a_students_law_beats_the_papers_and_runs_through_the_nodes(processes, my_law, tmp_path):
    SWEEP_LAWS.run(processes)
    rows = csv.DictReader((tmp_path / "results/simulate/sweep.csv").read_text().splitlines())
    (settled,) = (row for row in rows if row["settling_time_s"])
    assert list(settled.values())[:2] == ["my_law:Mine", "1.4"]
    (tmp_path / "script.py").write_text(examples(ROOT / "docs/own-law.md", "python")[1])
    script = processes.start(sys.executable, "script.py")
    assert (script.wait(200), script.output.strip()) == (0, settled["settling_time_s"])
    assert "not settled" not in RUN_OWN.run(processes)
    REPLAY_OWN.run(processes)


@needs("ros2launch")
def test_a_students_law_is_launched(processes, root, my_law):
    from powerctl_ros.msg import Compensation

    pushes = root.collect(Compensation, "compensation")
    launch = LAUNCH_OWN.start(processes)
    root.wait_for(lambda: sum(bool(push.voltage) for push in pushes) > 10, "the pushes")
    end(launch)
    assert min(abs(push.voltage) for push in pushes if push.voltage) >= 0.15
    assert "[ERROR]" not in launch.output


def test_the_crane_is_tuned_from_its_rope(processes, wired, tmp_path):
    TUNE_ROPE.run(processes)
    assert 'type: "TwistStamped"' in (tmp_path / "crane/tuned.yaml").read_text()


def test_a_machine_is_tuned_from_its_frequency(processes, wired, tmp_path):
    TUNE_ROUGH.run(processes)
    config = load_config(tmp_path / "rough/tuned.yaml")
    assert (config.relay.type, config.power_controller.model.frequencies) == (
        "TwistStamped",
        (0.4,),
    )


def test_a_log_of_moves_gives_a_model(processes, tmp_path):
    record(Truth(slew=0.8), "slew", periods=15).save(tmp_path / "moves.csv")
    assert "rings at 0.7 Hz" in FROM_LOG.run(processes)
    assert (tmp_path / "logged/model.yaml").exists()


@needs("mujoco")
def test_the_demo_learns_a_crane_from_its_frequency_and_leaves_both_configs(powerctl):
    status, out, _ = powerctl(*CRANE_DEMO.text.split()[1:], "--out", ".", "--json")
    assert status == 0
    assert json.loads(out)["left_after_five_periods"] < 0.05
    ours, feedback = (json.loads(out)["move"][name] for name in (OURS, FEEDBACK))
    assert ours["left_after_two_periods"] < 0.02
    assert ours["off"] < feedback["off"]
    assert ours["off"] < 0.01
    assert Path("demo.gif").exists()
    told, learnt = (load_config(f"{name}.yaml").power_controller for name in ("tuned", "learnt"))
    assert (told.max_voltage, told.model.frequencies, told.model.residues_real) == (
        0.3,
        (0.42,),
        (0,),
    )
    assert learnt.model.frequencies[0] == pytest.approx(0.3526, rel=0.03)


@needs("ros2launch", "ros2bag")
def test_recording_by_hand_loses_nothing_and_a_live_replay_runs(processes, root, powerctl):
    from powerctl_ros.msg import Command as Sent
    from powerctl_ros.recordings.messages import seconds

    recorder, launch = RECORD.start(processes), LAUNCH.start(processes)
    recorder.await_text("Subscribed to topic '/measurement'")
    commands = root.collect(Sent, "command")
    root.wait_for(lambda: len(commands) > 10_000, "the run")
    end(launch, recorder)
    assert '"lost_samples": 0,' in powerctl("replay", "run2", "--json")[1]

    DEMO.run(processes)
    old, new = (root.collect(Sent, f"replay/command_{word}") for word in ("recorded", "new"))
    PLAY.run(processes, "rate:=0.5", pause=lambda: root.executor.spin_once(0.02))
    volts = {seconds(item.header.stamp): item.voltage for item in old}
    pairs = ((volts.get(seconds(item.header.stamp)), item.voltage) for item in new)
    differences = np.array([abs(before - now) for before, now in pairs if before is not None])
    print(f"{len(differences)} live commands differ by up to {differences.max():.2f} V")
    assert len(differences) > len(old) / 2
    assert np.median(differences) < 0.1


@needs("ros2launch", "ros2topic", "ros2service", "mujoco")
def test_the_first_move_is_damped(processes, root, wired):
    from std_msgs.msg import Float64

    swing = root.collect(Float64, "deflection")
    crane = MACHINE.start(processes)
    TUNE_ROPE.run(processes)
    launch = DAMP.shows(DAMP.start(processes))
    watch, spin = WATCH.start(processes), lambda: root.executor.spin_once(0.02)
    for command in (DRIVE, HALT):
        command.run(processes, pause=spin)
    halted = len(swing)
    root.wait_for(lambda: len(swing) > halted + 9 * 284, "nine periods")
    sizes = np.abs([item.data for item in swing])
    assert sizes[-284:].max() < 0.05 * sizes.max()
    WATCH.shows(watch)
    DISABLE.run(processes)
    assert root.diagnosis("relay", "disabled")
    end(watch, launch, crane)


@needs("ros2launch", "ros2topic", "ros2service")
def test_the_way_to_stop_works_thirty_times_of_thirty_and_a_held_stop_outlasts_a_relaunch(
    processes, root, wired
):
    from geometry_msgs.msg import TwistStamped
    from std_msgs.msg import Bool
    from std_srvs.srv import SetBool

    from powerctl_ros.nodes.runtime.qos import LATEST

    root.collect(TwistStamped, "cmd_vel")
    TUNE_ROPE.run(processes)
    launch, words = DAMP.shows(DAMP.start(processes)), root.collect(Bool, "operator_enable", LATEST)
    for _ in range(30):
        assert root.call("enable", SetBool, data=True).success
        root.wait_for(lambda: words and words[-1].data, "the start")
        assert "success=True" in DISABLE.run(processes)
        root.wait_for(lambda: not words[-1].data, "the stop")
    assert root.diagnosis("relay", "disabled")
    end(launch)
    sender = HOLD_OFF.start(processes)
    sender.await_text("publishing #1")
    launch = DAMP.start(processes)
    launch.await_text("starting enabled and with no latch")
    assert root.diagnosis("relay", "disabled")
    end(launch, sender)


@needs("ros2launch", "mujoco")
def test_any_machine_is_identified_and_tuned(processes, root, wired, tmp_path, monkeypatch):
    from geometry_msgs.msg import TwistStamped

    crane = MACHINE.start(processes, "--speed 2")
    steady = root.node.create_publisher(TwistStamped, "command_in", 10)
    root.node.create_timer(0.05, lambda: steady.publish(TwistStamped()))
    assert "rings at 0.35" in IDENTIFY.run(processes, pause=lambda: root.executor.spin_once(0.02))
    end(crane)
    assert "Left of a move" in TUNE.run(processes)
    monkeypatch.chdir(tmp_path)
    names = {"t": 0.0, "reading": 0.0, "command": 0.25}
    exec(examples(ROOT / "docs/integration.md", "python")[0], names)
    damper = names["damper"]
    assert (damper.config.power_controller.max_voltage, damper.mix(1.0, 0.0, 0.25)) == (0.2, 0.25)


@needs("ros2action", "controller_manager", "control_msgs", "mujoco")
def test_the_example_takes_a_goal(processes, root):
    launch = EXAMPLE.shows(EXAMPLE.start(processes))
    assert "Goal successfully reached" in GOAL.run(processes)
    end(launch)


@needs("ros2launch", "ros2service")
def test_the_lab_guide(processes, root, tmp_path):
    from support.serial_rig import SerialRig

    patient = {f"voice_coil_driver.guard.{name}_timeout": 1 for name in ("command", "sensor")}
    with contextlib.closing(SerialRig().start()) as rig:
        rig.write_config(tmp_path / "rig.yaml", patient)
        for command in (CHECK, IDENTIFY_RIG, TUNE_RIG):
            command.run(processes)
        launch = LIFT.shows(LIFT.start(processes))
        root.call("stop")
        wait_for(lambda: launch.output.rpartition("coil ")[2].startswith("off"), "the descent")
        assert ["success=True" in item.run(processes) for item in (CLEAR, ARM)] == [True, True]
        end(launch)
