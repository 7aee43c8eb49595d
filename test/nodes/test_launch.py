"""The launch files under the real `ros2 launch`, and `ros2 bag` where it is installed."""

import contextlib
import importlib.util
import itertools
import json
import os
import re
import shutil
import signal
import subprocess

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")
pytest.importorskip(
    "launch_ros", reason="launch_ros comes with a ROS 2 installation, not as a wheel"
)
if not shutil.which("ros2"):
    pytest.skip("needs the ros2 command", allow_module_level=True)

from powerctl_ros.nodes.runtime.qos import LATCHED
from powerctl_ros.recordings.messages import seconds
from support import ROOT
from support.processes import wait_for
from support.serial_rig import SerialRig

needs_bag = pytest.mark.skipif(not importlib.util.find_spec("rosbag2_py"), reason="needs ros2 bag")
LAUNCH = ("ros2", "launch", "powerctl_ros")


def end_cleanly(launch, processes):
    launch.ctrl_c()
    assert launch.wait(100) == 0
    assert launch.output.count("finished cleanly") == processes, launch.output
    assert "Traceback" not in launch.output


@pytest.mark.parametrize(("composed", "count"), [("true", 1), ("false", 4)])
def test_it_damps_and_ctrl_c_ends_it_cleanly(processes, probe, composed, count):
    estimates = probe.collect(msg.Estimate, "estimate")
    words = (
        f"namespace:={probe.namespace}",
        f"composed:={composed}",
        "set:=plant_sim.lockstep=true",
    )
    launch = processes.start(*LAUNCH, "powerctl.launch.py", *words)
    probe.wait_for(lambda: len(estimates) > 40 and estimates[-1].amplitude < 2e-4, "damping")
    end_cleanly(launch, count)


def test_another_launch_file_can_include_it_twice(processes, probe, tmp_path):
    include = (
        '<include file="$(find-pkg-share powerctl_ros)/launch/powerctl.launch.py">{}</include>'
    )
    rigs = "".join(
        f"<group>{include.format(f'<arg name={n!r} value={v!r}/>')}</group>"
        for n, v in (("namespace", "a"), ("namespace", "b"))
    )
    (tmp_path / "stack.launch.xml").write_text(
        f'<launch><push_ros_namespace namespace="{probe.namespace}"/>{rigs}</launch>'
    )
    both = [probe.collect(msg.Estimate, f"{name}/estimate") for name in "ab"]
    launch = processes.start("ros2", "launch", "./stack.launch.xml")
    probe.wait_for(lambda: all(both) or launch.poll() is not None, "both rigs")
    end_cleanly(launch, 2)


def started(launch):
    """The process ids of the nodes."""
    launch.await_text("process started")
    return [int(pid) for pid in re.findall(r"process started with pid \[(\d+)\]", launch.output)]


def test_the_documented_include_leaves_the_stack_running_when_our_process_ends(
    processes, probe, tmp_path
):
    manual = (ROOT / "docs" / "integration.md").read_text()
    include = manual.partition("```xml")[2].partition("```")[0]
    (tmp_path / "stack.launch.xml").write_text(
        f'<launch><push_ros_namespace namespace="{probe.namespace}"/>{include}'
        '<executable cmd="sleep 200"/></launch>'
    )
    estimates = probe.collect(msg.Estimate, "left/estimate")
    launch = processes.start("ros2", "launch", "./stack.launch.xml")
    probe.wait_for(lambda: estimates or launch.poll() is not None, "the rig")
    os.kill(started(launch)[0], signal.SIGINT)
    launch.await_text("finished cleanly")
    with pytest.raises(subprocess.TimeoutExpired):
        launch.wait(2)


def test_by_default_the_end_of_one_process_ends_the_launch(processes, probe):
    words = (f"namespace:={probe.namespace}", "composed:=false", "set:=plant_sim.duration=1")
    launch = processes.start(*LAUNCH, "powerctl.launch.py", *words)
    assert launch.wait(100) == 0
    assert launch.output.count("finished cleanly") == 4, launch.output


def test_config_scenario_cpus_and_priority_reach_the_nodes(processes, probe):
    cpu, settings = min(os.sched_getaffinity(0)), probe.collect(msg.Settings, "settings", LATCHED)
    words = ("config:=paper", "scenario:=knock", f"cpus:={cpu}", "priority:=1")
    launch = processes.start(*LAUNCH, "powerctl.launch.py", f"namespace:={probe.namespace}", *words)
    probe.wait_for(lambda: len(settings) == 4, "the settings")
    found = {
        name: value for item in settings for name, value in json.loads(item.parameters).items()
    }
    assert (found["estimator.method"], found["plant_sim.scenario"]) == ("gradient", "knock")
    (pid,) = started(launch)
    assert os.sched_getaffinity(pid) == {cpu}
    assert os.sched_getscheduler(pid) == os.SCHED_FIFO or "priority" in launch.output
    end_cleanly(launch, 1)


def test_the_two_sides_make_one_loop(processes, probe):
    compensations = probe.collect(msg.Compensation, "compensation")
    launches = [
        processes.start(*LAUNCH, "powerctl.launch.py", f"namespace:={probe.namespace}", side)
        for side in ("side:=fast", "side:=slow")
    ]
    probe.wait_for(lambda: any(item.voltage for item in compensations), "a push")
    for launch in launches:
        end_cleanly(launch, 1)


def test_the_hardware_launch_lifts_holds_damps_a_knock_and_parks(processes, probe, tmp_path):
    with contextlib.closing(SerialRig().start()) as rig:
        patient = {
            "voice_coil_driver.guard.command_timeout": 1,
            "voice_coil_driver.guard.sensor_timeout": 10,
        }
        config = rig.write_config(tmp_path / "rig.yaml", patient)
        words = (
            "plant:=hardware",
            "arm:=true",
            f"config:={config}",
            f"namespace:={probe.namespace}",
        )
        launch = processes.start(*LAUNCH, "powerctl.launch.py", *words)
        for kick in (0.04, 0.0):
            wait_for(
                lambda: abs(rig.positions[-1] - 0.0105) < 2e-4 and rig.amplitude(1.0) < 5e-5, "rest"
            )
            rig.plant.rig.load_speed += kick
            wait_for(lambda kick=kick: rig.amplitude() >= kick / 40, "the knock")
        end_cleanly(launch, 1)
        wait_for(lambda: not rig.outputs[-1], "0 V")
        assert rig.steps_down() > 20


@needs_bag
def test_a_bag_from_ros2_bag_record_starts_at_the_first_sample_and_replays_exactly(
    processes, probe, powerctl
):
    words = (f"namespace:={probe.namespace}", "record:=bag", "set:=plant_sim.duration=4")
    launch = processes.start(*LAUNCH, "powerctl.launch.py", *words)
    assert launch.wait(200) == 0
    figures = json.loads(powerctl("replay", "bag", "--json")[1])
    assert (figures["samples"], figures["warnings"]) == (8000, [])
    assert figures["max_voltage_difference_v"] <= 1e-9


@needs_bag
def test_live_replay_gives_the_recorded_commands_apart_from_the_new(processes, probe, powerctl):
    powerctl("simulate", "--duration", 3, "--record", "bag", "--json")
    old, new, forbidden = (
        probe.collect(msg.Command, f"command{end}") for end in ("_recorded", "_new", "")
    )
    launch = processes.start(
        *LAUNCH, "replay.launch.py", "bag:=bag", f"namespace:={probe.namespace}", "rate:=0.5"
    )
    probe.wait_for(lambda: launch.poll() is not None, "the end of the bag")
    recorded = {seconds(command.header.stamp): command.voltage for command in old}
    same = [abs(recorded.get(seconds(c.header.stamp), -1) - c.voltage) < 1e-9 for c in new]
    assert sum(same) > 1000, launch.output
    assert forbidden == []


# In real time the mast needs most of a core, which a busy machine does not have.
@pytest.mark.parametrize(("name", "speed"), [("crane", 3), ("mast_accel", None)])
def test_an_external_machine_is_damped_and_its_commands_outlive_the_damper(
    processes, probe, tmp_path, name, speed
):
    pytest.importorskip("mujoco")
    from support.stack import Stack

    stack = Stack(name, processes, probe, tmp_path)
    words = ("plant:=external", f"config:={stack.config}", f"namespace:={probe.namespace}")
    launch = processes.start(*LAUNCH, "powerctl.launch.py", *words)
    stack.start(speed)
    assert stack.left_after_a_kick() < 0.1
    os.kill(
        int(re.search(r"estimator-\d\]: process started with pid \[(\d+)", launch.output)[1]), 9
    )
    launch.await_text("process has died")
    stack.passes_unchanged()
    end_cleanly(launch, 1)


@needs_bag
def test_two_axes_damp_a_circling_load_and_the_bag_of_each_replays_exactly(
    processes, probe, powerctl, tmp_path
):
    from support.bridge import AXES, SteppedBridge, write_axes

    words = ("plant:=external", f"axes:={write_axes(tmp_path)}", f"namespace:={probe.namespace}")
    launch = processes.start(*LAUNCH, "powerctl.launch.py", *words, "record:=bag")
    for axis, topic in itertools.product(
        AXES, ("measurement", "push_plan", "compensation", "schedule")
    ):
        launch.await_text(f"Subscribed to topic '{probe.namespace}/{axis}/{topic}'")
    crane = SteppedBridge(probe, rope=2.5)
    crane.run(2)
    crane.plant.circle()
    size = crane.plant.swing
    crane.run(5)
    assert crane.plant.swing < 0.03 * size
    end_cleanly(launch, 4)
    for axis in AXES:
        status, out, error = powerctl(
            "replay", "bag", f"--namespace={probe.namespace}/{axis}", "--json"
        )
        assert status == 0, error
        assert json.loads(out)["max_voltage_difference_v"] == 0.0
