"""How a machine's pushes end, and what its controller is left with."""

import signal

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from sensor_msgs.msg import JointState
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from powerctl_ros.config import load_config
from powerctl_ros.nodes.damper.estimator import EstimatorNode
from powerctl_ros.nodes.runtime.qos import LATEST
from powerctl_ros.recordings.messages import seconds, set_time
from support import ROOT
from support.relayed import PERIOD, Relayed, SimulatedTime


def in_a_process(processes, probe):
    def start(settings):
        words = [f"--set={name}={value}" for name, value in settings.items()]
        return processes.node("relay", *words, namespace=probe.namespace)

    return start


def test_a_push_ends_when_the_stamps_freeze_though_samples_keep_coming(probe):
    relay = Relayed(probe, "Twist")
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))
    relay.freeze()
    relay.until(relay.make(2.0), push=0.5, command=relay.make(2.0))
    start = len(relay.out)
    relay.until(relay.make(1.0), push=0.5, command=relay.make(1.0))
    assert {message.angular.z for message in relay.out[start:]} <= {2.0, 1.0}


@pytest.mark.parametrize("enabled", [True, False])
@pytest.mark.parametrize("kind", ["Twist", "Float64MultiArray"])
def test_a_relay_that_ends_leaves_a_speed_at_zero(processes, probe, kind, enabled):
    relay = Relayed(probe, kind, in_a_process(processes, probe), command="speed")
    assert probe.call("enable", SetBool, data=enabled).success
    relay.until(relay.make(0.8), command=relay.make(0.8))
    relay.node.send_signal(signal.SIGINT)
    probe.wait_for(lambda: relay.node.poll() is not None, "the end")
    stop = type(relay.make(0.0))() if kind == "Twist" else type(relay.make(0.0))(data=[0.0, 0.0])
    probe.wait_for(lambda: relay.out[-1] == stop, "the stop")


def test_a_relay_that_ends_in_a_shaped_move_leaves_the_position_where_it_is(probe):
    clock = SimulatedTime(probe)
    relay = Relayed(probe, start=clock, shaper="zv")
    clock.set(10.0)
    relay.until(relay.make(0.0), command=relay.make(0.0))
    relay.until(relay.make(1.5), push=0.5, command=relay.make(2.0))
    relay.node.leave()
    probe.wait_for(lambda: relay.out[-1] == relay.make(1.0), "the shaped position")


@pytest.mark.parametrize("kind", ["TwistStamped", "Float64MultiArray"])
def test_by_default_a_stop_or_a_position_is_damped_for_ten_periods(probe, kind):
    clock = SimulatedTime(probe)
    relay = Relayed(probe, kind, clock)
    last = relay.make(2.0) if kind == "Float64MultiArray" else type(relay.make(0.0))()
    clock.set(10.0)
    relay.until(last, command=last)
    probe.diagnosis("relay", "")
    clock.set(10.5 + 9.9 * PERIOD)
    relay.until(lambda message: message != last, push=0.5)
    clock.set(10.5 + 10.1 * PERIOD)
    relay.until(last, push=0.5, since=len(relay.out) - 1)
    assert probe.diagnosis("relay", "idle")


def test_a_stop_that_a_smoother_repeats_with_its_old_stamp_is_damped_with_young_ones(probe):
    clock = SimulatedTime(probe)
    relay = Relayed(probe, "TwistStamped", clock)
    set_time((stop := type(relay.make(0.0))()).header.stamp, 10.0)
    for now in (10.0, 11.0):
        clock.set(now)
        relay.until(lambda message, now=now: seconds(message.header.stamp) == now, command=stop)
    probe.diagnosis("relay", "")
    clock.set(12.0)
    relay.until(lambda message: message.twist.angular.z == 0.5, push=0.5)
    assert seconds(relay.out[-1].header.stamp) == 12.0


def test_the_service_stops_the_pushes_and_a_drive_that_says_true_does_not_undo_that(probe):
    relay, drive = Relayed(probe), probe.publisher(Bool, "enable")
    probe.node.create_timer(0.02, lambda: drive.publish(Bool(data=True)))
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))
    assert probe.call("enable", SetBool, data=False).success
    probe.diagnosis("relay", "disabled")
    start = len(relay.out)
    relay.until(relay.make(1.0), push=0.5, command=relay.make(1.0))
    assert {message.data[1] for message in relay.out[start:]} == {1.0}
    assert probe.call("enable", SetBool, data=True).success
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))


def test_a_latched_stop_holds_for_a_new_relay_and_the_service_does_not_undo_it(probe):
    probe.node.create_publisher(Bool, "enable", LATEST).publish(Bool(data=False))
    Relayed(probe)
    probe.diagnosis("relay", "disabled")
    answer = probe.call("enable", SetBool, data=True)
    assert (answer.success, answer.message) == (False, "the topic enable still says false")


def test_beside_an_adder_the_estimator_answers_and_its_samples_say_off(probe):
    config = load_config(ROOT / "examples/ros2_control/trajectory.yaml")
    probe.add(EstimatorNode, config)
    samples, applied = (
        probe.collect(msg.Measurement, "measurement"),
        probe.publisher(msg.Command, "applied"),
    )
    joints = probe.node.create_publisher(JointState, "machine/joint_states", 10)
    sample = JointState(name=["load"], position=[0.0])
    probe.node.create_timer(0.01, lambda: (applied.publish(msg.Command()), joints.publish(sample)))
    for enabled, state in ((False, msg.Measurement.OFF), (True, msg.Measurement.ACTIVE)):
        assert probe.call("enable", SetBool, data=enabled).success
        samples.clear()
        probe.wait_for(lambda state=state: [s.state for s in samples[-20:]] == [state] * 20, "that")
