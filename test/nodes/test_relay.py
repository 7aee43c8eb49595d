"""The damper in someone else's stack: any sensor, the relay, and the example machines."""

import itertools
import json
import math

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")
pytest.importorskip("mujoco")

from geometry_msgs.msg import Twist, TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from powerctl_ros.config import load_config
from powerctl_ros.control.signals import Compensation
from powerctl_ros.nodes.damper.estimator import EstimatorNode
from powerctl_ros.nodes.external.relay import RelayNode
from powerctl_ros.recordings.messages import fill_compensation, set_time
from support.stack import Stack, wiring


def twist(x):
    message = Twist()
    message.linear.x, message.angular.z = 0.25, x
    return message


def trajectory(x, points=1):
    point = JointTrajectoryPoint(positions=[0.25, x])
    return JointTrajectory(joint_names=["a", "b"], points=[point] * points)


STREAMS = {
    "Float64MultiArray": ("1", lambda x: Float64MultiArray(data=[0.25, x])),
    "Twist": ("angular.z", twist),
    "TwistStamped": ("angular.z", lambda x: TwistStamped(twist=twist(x))),
    "JointTrajectory": ("b", trajectory),
}


class Relayed:
    """A relay in this process, whose damper is played by the test."""

    def __init__(self, probe, kind="Float64MultiArray", **settings):
        field, self.make = STREAMS[kind]
        settings = {f"relay.{k}": v for k, v in (settings | {"type": kind, "field": field}).items()}
        probe.add(RelayNode, load_config(None, settings | {"power_controller.max_voltage": 0.5}))
        self._probe, self.out = probe, probe.collect(type(self.make(0.0)), "command_out")
        self.commands = probe.publisher(type(self.make(0.0)), "command_in")
        self._samples = probe.publisher(msg.Measurement, "measurement")
        self._link, self._times = (
            probe.publisher(msg.Compensation, "compensation"),
            itertools.count(1),
        )

    def until(self, expected, push=None, command=None):
        """Keep sending these, until `expected` comes out."""

        def send():
            if command is not None:
                self.commands.publish(command)
            if push is not None:
                sample, t = msg.Measurement(), next(self._times) / 100
                set_time(sample.header.stamp, t)
                self._samples.publish(sample)
                self._link.publish(
                    fill_compensation(msg.Compensation(), Compensation(t, 1, push, t, 1e6))
                )

        start, timer = len(self.out), self._probe.node.create_timer(0.01, send)
        self._probe.wait_for(lambda: expected in self.out[start:], "the command")
        timer.cancel()


@pytest.mark.parametrize("kind", STREAMS)
def test_a_limited_push_is_added_to_one_field_and_goes_when_the_damper_does(probe, kind):
    relay = Relayed(probe, kind)
    relay.until(relay.make(2.5), push=100.0, command=relay.make(2.0))
    relay.until(relay.make(2.0), command=relay.make(2.0))


def test_the_push_slews(probe):
    relay = Relayed(probe, slew=1.0)
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))
    assert any(2.0 < message.data[1] < 2.5 for message in relay.out)


def test_a_stream_that_stops_is_not_kept_alive_and_is_left_without_a_push(probe):
    relay = Relayed(probe, "Twist", timeout=0.2)
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))
    relay.until(relay.make(2.0), push=0.5)
    assert "waiting for" in probe.diagnosis("relay", "").message
    assert relay.out[-1] == relay.make(2.0)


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
    probe.add(EstimatorNode, load_config(None, {"estimator.sensor": "joints.position.b"}))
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
    probe.add(EstimatorNode, load_config(None, {"estimator.sensor": "twist.linear.q"}))
    publisher = probe.publisher(Twist, "twist")
    probe.node.create_timer(0.05, lambda: publisher.publish(Twist()))
    assert "'linear.x'" in probe.diagnosis("estimator", "has no 'linear.q'").message


@pytest.mark.parametrize(("name", "speed"), [("crane", 3), ("mast_accel", 0.6)])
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
    assert (figures["max_voltage_difference_v"], figures["compared_commands"] > 5) == (0.0, True)


def test_identify_runs_its_own_experiment_within_the_limit_and_only_when_armed(
    processes, probe, powerctl, tmp_path
):
    words = [f"--set={name}={value}" for name, value in wiring("crane").items()]
    words += ["--plant=external", "--limit=0.03", "--duration=70", "--namespace", probe.namespace]
    assert "add --arm" in powerctl("identify", *words)[2]
    stack = Stack("crane", processes, probe, tmp_path)
    run = processes.powerctl("identify", *words, "--arm", "--json")
    stack.start(7)
    probe.wait_for(lambda: run.poll() is not None, "the experiment")
    assert run.returncode == 0, run.output
    found = json.loads(run.output[run.output.index("{\n") :])
    assert found["modes"][0]["frequency_hz"] == pytest.approx(0.352, rel=0.02)
    assert 0.02 < max(abs(message.twist.linear.x) for message in stack.passed) <= 0.03
