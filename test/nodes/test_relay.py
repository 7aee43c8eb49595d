"""The damper in someone else's stack: any sensor, the relay, and the example machines."""

import itertools
import json
import math
import signal
import sys

import numpy as np
import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")
pytest.importorskip("mujoco")

from geometry_msgs.msg import Twist
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from powerctl_ros.config import load_config
from powerctl_ros.nodes.damper.estimator import EstimatorNode
from powerctl_ros.nodes.runtime.qos import LATCHED, LATEST
from support.live import COIL
from support.relayed import STREAMS, Relayed, SimulatedTime, trajectory
from support.stack import Stack, wiring


@pytest.mark.parametrize("kind", STREAMS)
def test_a_limited_push_is_added_to_one_field_and_goes_when_the_damper_does(probe, kind):
    relay = Relayed(probe, kind)
    relay.until(relay.make(2.5), push=100.0, command=relay.make(2.0))
    relay.until(relay.make(2.0), command=relay.make(2.0))


def test_the_push_slews(probe):
    relay = Relayed(probe, slew=1.0)
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))
    assert any(2.0 < message.data[1] < 2.5 for message in relay.out)


@pytest.mark.parametrize("kind", ["Twist", "Float64MultiArray"])
def test_a_stream_that_stops_is_not_kept_alive_and_is_left_without_a_push(probe, kind):
    relay, applied = Relayed(probe, kind, timeout=0.2), probe.collect(msg.Command, "applied")
    last = Twist() if kind == "Twist" else relay.make(2.0)
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))
    relay.until(last, push=0.5)
    assert "idle: waiting for" in probe.diagnosis("relay", "").message
    assert (relay.out[-1], math.isnan(applied[-1].voltage)) == (last, True)


def test_a_turn_is_not_repeated_beyond_the_dead_man_time_however_long_the_shaper(probe):
    clock = SimulatedTime(probe)
    relay = Relayed(probe, "Twist", clock, shaper="zvd", timeout=0.1)
    clock.set(10.0)
    first = relay.make(2.0 / 4)
    first.linear.x /= 4
    relay.until(first, command=relay.make(2.0))
    probe.diagnosis("relay", "")
    clock.set(10.11)
    probe.wait_for(lambda: relay.out[-1] == Twist(), "the stop")
    count = len(relay.out)
    for t in (10.2, 10.4, 0.0, 10.05):
        clock.set(t)
    probe.diagnosis("relay", "idle")
    assert len(relay.out) == count


def test_a_set_point_stream_that_resumes_is_shaped_from_its_first_command(probe):
    clock = SimulatedTime(probe)
    relay = Relayed(probe, start=clock, shaper="zvd")
    clock.set(10.0)
    relay.until(relay.make(0.07), command=relay.make(0.07))
    probe.diagnosis("relay", "")
    clock.set(20.0)
    start = len(relay.out)
    relay.until(relay.make(1.0), command=relay.make(1.0))
    assert relay.out[start] == relay.make(1.0)


def test_while_disabled_commands_pass_as_they_are_and_none_is_repeated(probe):
    enable = probe.node.create_publisher(Bool, "enable", LATEST)
    enable.publish(Bool(data=False))  # latched, before the relay starts
    relay = Relayed(probe, shaper="zv")
    probe.diagnosis("relay", "disabled")
    for value in (1.0, 2.0):
        relay.until(relay.make(value), push=0.5, command=relay.make(value))
    assert {message.data[1] for message in relay.out} == {1.0, 2.0}
    enable.publish(Bool(data=True))
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))
    enable.publish(Bool(data=False))
    probe.diagnosis("relay", "disabled")
    assert relay.out[-1] == relay.make(2.0)


def test_a_live_limit_reaches_the_relay(probe):
    relay = Relayed(probe)
    relay.until(relay.make(2.5), push=9.0, command=relay.make(2.0))
    text = json.dumps({"power_controller.max_voltage": 0.25})
    settings = probe.node.create_publisher(msg.Settings, "settings", LATCHED)
    settings.publish(msg.Settings(node="power_controller", parameters=text))
    relay.until(relay.make(2.25), push=9.0, command=relay.make(2.0))


# The relay's own code, with a callback that raises once it gets SIGUSR1.
_RAISING = """
import signal, sys
from powerctl_ros.cli.nodes import main
from powerctl_ros.control.machine.stream_mixer import StreamMixer
signal.signal(signal.SIGUSR1, lambda *_: setattr(StreamMixer, "is_live", lambda *_: 1 / 0))
sys.exit(main("relay"))
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_however_the_relay_ends_its_last_message_is_the_users_own(processes, probe, number):
    def start(settings):
        words = [f"--set={name}={value}" for name, value in settings.items()]
        ros = ("--ros-args", "-r", f"__ns:={probe.namespace}")
        return processes.start(sys.executable, "-c", _RAISING, *words, *ros)

    # With this slew, a push that the relay merely let fade would outlast it.
    relay = Relayed(probe, start=start, timeout=0, slew=0.25)
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))
    relay.node.send_signal(number)
    probe.wait_for(lambda: relay.node.poll() is not None, "the end")
    probe.wait_for(lambda: relay.out[-1] == relay.make(2.0), "the user's command")
    assert relay.node.returncode == (number == signal.SIGUSR1), relay.node.output


def test_a_whole_trajectory_passes_unchanged_with_a_warning(probe):
    relay = Relayed(probe, "JointTrajectory")
    relay.until(trajectory(2.0, 3), push=0.5, command=trajectory(2.0, 3))
    assert probe.diagnosis("relay", "pass unchanged")


def test_one_command_is_shaped_to_its_end_with_no_damper(probe):
    relay = Relayed(probe, shaper="zv")
    relay.until(relay.make(0.0), command=relay.make(0.0))
    relay.commands.publish(relay.make(2.0))
    relay.until(relay.make(2.0))
    assert relay.make(1.0) in relay.out


def test_a_joint_is_unwrapped_and_a_second_publishers_zeros_are_ignored_and_named(probe):
    probe.add(EstimatorNode, load_config(None, COIL | {"estimator.sensor": "joints.position.b"}))
    samples, joints = (
        probe.collect(msg.Measurement, "measurement"),
        probe.publisher(JointState, "joints"),
    )
    numbers = itertools.count()

    def send():
        angle = (math.pi + 0.1 * math.sin(next(numbers) / 10) + math.pi) % math.tau - math.pi
        for names, position in ((["a", "b"], [1.0, angle]), (["b"], [0.0]), (["c"], [9.0])):
            joints.publish(JointState(name=names, position=position))

    probe.node.create_timer(0.01, send)
    assert "samples of exactly 0" in probe.diagnosis("estimator", "mixed into").message
    probe.wait_for(lambda: len(samples) > 200, "samples")
    positions = [sample.position for sample in samples[100:]]
    assert max(positions) - min(positions) < 0.21


def test_a_field_that_the_sensor_lacks_is_named_with_the_choices(probe):
    probe.add(EstimatorNode, load_config(None, COIL | {"estimator.sensor": "twist.linear.q"}))
    publisher = probe.publisher(Twist, "twist")
    probe.node.create_timer(0.05, lambda: publisher.publish(Twist()))
    assert "'linear.x'" in probe.diagnosis("estimator", "has no 'linear.q'").message


# In real time the mast needs most of a core, which a busy machine does not have.
@pytest.mark.parametrize(("name", "speed"), [("crane", 3), ("mast_accel", None)])
def test_a_machine_is_damped_replays_exactly_and_outlives_the_estimator(
    processes, probe, powerctl, tmp_path, name, speed
):
    stack = Stack(name, processes, probe, tmp_path)
    processes.node("relay", "--config", stack.config, namespace=probe.namespace)
    words = ("estimator", "power_controller", "--config", stack.config, "--record", "bag")
    damper = processes.node("powerctl_nodes", *words, namespace=probe.namespace)
    stack.start(speed)
    assert stack.left_after_a_kick() < 0.1
    probe.call("kick")
    probe.wait_for(lambda: stack.passed[-1] != stack.message, "a push")
    damper.kill()
    stack.passes_unchanged()
    probe.wait_for(lambda: (tmp_path / "bag" / "metadata.yaml").exists(), "the bag")
    figures = json.loads(powerctl("replay", "bag", "--json")[1])
    assert figures["max_voltage_difference_v"] == 0.0
    assert figures["compared_commands"] > 5


def test_identify_runs_its_own_experiment_within_the_limit_and_only_when_armed(
    processes, probe, powerctl, tmp_path
):
    words = [f"--set={name}={value}" for name, value in wiring("crane").items()]
    words += ["--plant=external", "--limit=0.03", "--duration=70", "--namespace", probe.namespace]
    assert "add --arm" in powerctl("identify", *words)[2]
    stack = Stack("crane", processes, probe, tmp_path)
    run = processes.powerctl("identify", *words, "--arm", "--json")
    stack.start(None)
    probe.wait_for(lambda: run.poll() is not None, "the experiment")
    assert run.returncode == 0, run.output
    modes = json.loads(run.output[run.output.index("{\n") :])["modes"]
    assert [mode["frequency_hz"] for mode in modes] == pytest.approx([0.352], rel=0.02)
    assert 0.02 < max(abs(message.twist.linear.x) for message in stack.passed) <= 0.03


def test_an_experiment_is_on_disk_as_it_runs_and_outlives_ctrl_c(processes, probe, tmp_path):
    words = [f"--set={name}={value}" for name, value in wiring("crane").items()]
    words += ["--plant=external", "--limit=0.03", "--duration=900", "--namespace", probe.namespace]
    stack, path = Stack("crane", processes, probe, tmp_path), tmp_path / "experiment.csv"
    run = processes.powerctl("identify", *words, "--arm", "--out", tmp_path)
    stack.start(None)
    probe.wait_for(lambda: path.exists() and path.read_text().count("\n") > 300, "the rows")
    run.send_signal(signal.SIGINT)
    probe.wait_for(lambda: run.poll() is not None, "the end")
    time, push, _ = np.loadtxt(path, delimiter=",", skiprows=1).T
    assert run.returncode == 1
    assert f"{len(time)} samples so far are kept in {path}" in run.output
    assert len(time) >= 300
    assert 0.01 < abs(push).max() <= 0.03
