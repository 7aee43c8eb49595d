"""Mistakes of wiring are named, and the relay is safe beside Nav2, Servo and stock controllers.

Those are imitated here, from their source. test_ros2_control.py has the real controllers.
"""

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import Twist, TwistStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from powerctl_ros.config import load_config
from powerctl_ros.nodes.damper.estimator import EstimatorNode
from powerctl_ros.nodes.external.neighbours import Stamps, unsafe_settings
from powerctl_ros.nodes.external.relay import RelayNode
from powerctl_ros.nodes.runtime.qos import LATCHED, LATEST
from powerctl_ros.recordings.messages import seconds, set_time
from support.live import COIL
from support.probe import Probe
from support.relayed import Relayed, SimulatedTime

DRIVE = "power_controller.drive.command"
STAMPED = {"relay.type": "TwistStamped", "relay.field": "linear.x"}


def _publishes(kind, topic, qos=10):
    return lambda node, space: node.create_publisher(kind, f"{space}/{topic}", qos)


def _reads(kind, topic, qos=10):
    return lambda node, space: node.create_subscription(kind, f"{space}/{topic}", print, qos)


MISTAKES = {
    "Nav2's Twist": (_publishes(Twist, "command_in"), "command_in as geometry_msgs/msg/Twist,"),
    "a controller of Twists": (_reads(Twist, "command_out"), "command_out as geometry_msgs/msg/T"),
    "an enable of numbers": (_publishes(Float64, "enable"), "enable as std_msgs/msg/Float64"),
    "a second publisher": (_publishes(TwistStamped, "command_out"), "has a second publisher"),
    "a latched reader": (
        _reads(TwistStamped, "command_out", LATCHED),
        "(Volatile publisher and transient local",
    ),
    "Gazebo's clock": (lambda node, _: node.create_publisher(Clock, "/clock", 1), "use_sim_time"),
    "no controller": (lambda *_: None, "no one reads"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_relay_names_a_mistake(probe, mistake):
    make, words = MISTAKES[mistake]
    probe.add(RelayNode, load_config(None, COIL | STAMPED))
    # One participant cannot give a topic two types.
    with Probe() as other:
        make(other.node, probe.namespace)
        assert probe.diagnosis("relay", words).level != b"\x00"


def test_a_relay_that_is_wired_well_names_none(probe):
    relay = Relayed(probe, "TwistStamped", timeout=0.5)
    probe.node.create_timer(0.05, lambda: relay.commands.publish(relay.make(1.0)))
    assert "sends no fresh, good sample" in probe.diagnosis("relay", "commands pass").message
    assert relay.node.miswiring() is None


def test_without_the_clock_that_it_is_to_follow_the_relay_holds_up_no_command(probe):
    def start(settings):
        slow = {"relay.use_sim_time": True, "power_controller.drive.slew": 0.1}
        return probe.add(RelayNode, load_config(None, settings | slow))

    relay = Relayed(probe, "Twist", start)
    for speed in (2.0, 0.0):
        relay.until(relay.make(speed), push=0.5, command=relay.make(speed))
    assert probe.diagnosis("relay", "no one publishes /clock")


def test_when_the_clock_ends_the_relay_lets_go(probe):
    clock = SimulatedTime(probe)
    relay = Relayed(probe, "Twist", clock)
    clock.set(10.0)
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))
    probe.node.destroy_publisher(clock.publisher)
    relay.until(relay.make(2.0), push=0.5)


def test_commands_that_are_stamped_by_another_clock_are_named(probe):
    relay = Relayed(probe, "TwistStamped")
    set_time((command := relay.make(1.0)).header.stamp, 12.0)
    relay.until(command, command=command)
    assert probe.diagnosis("relay", "stamps are behind the relay's clock")


@pytest.mark.parametrize(("pace", "words"), [(0.5, "slower"), (1e3, "faster"), (0.95, None)])
def test_a_sensor_whose_time_runs_at_another_pace_is_named(pace, words):
    stamps = Stamps()
    for now in range(10):
        stamps.see_sample(1e9 + now, None if now == 2 else 5 + pace * now)
    assert words in stamps.mismatch() if words else stamps.mismatch() is None


def test_the_estimator_names_a_sensor_of_the_wrong_type(probe):
    probe.add(EstimatorNode, load_config(None, COIL | {"estimator.sensor": "position.data"}))
    with Probe() as other:
        publisher = other.node.create_publisher(JointState, f"{probe.namespace}/position", 10)
        probe.node.create_timer(0.05, lambda: publisher.publish(JointState()))
        assert probe.diagnosis("estimator", "has no 'data'")


def test_the_estimator_names_a_sensor_that_it_stamps_with_the_wrong_clock(probe):
    probe.add(EstimatorNode, load_config(None, COIL | {"estimator.sensor": "angle"}))
    probe.node.create_publisher(Clock, "/clock", 1)
    angles = probe.publisher(Float64, "angle")
    probe.node.create_timer(0.01, lambda: angles.publish(Float64()))
    assert probe.diagnosis("estimator", "/clock is not being followed")


def test_the_estimator_is_idle_unless_the_adder_is_heard_and_replaces_an_old_word_at_once(probe):
    probe.add(
        EstimatorNode,
        load_config(None, COIL | {"estimator.sensor": "angle", "relay.type": "adder"}),
    )
    samples = probe.collect(msg.Measurement, "measurement")
    words = probe.collect(msg.Supervision, "supervision", LATCHED)
    angles, applied = probe.publisher(Float64, "angle"), probe.publisher(msg.Command, "applied")
    probe.node.create_timer(0.01, lambda: angles.publish(Float64()))
    adder = probe.node.create_timer(0.01, lambda: applied.publish(msg.Command(voltage=0.25)))
    probe.wait_for(lambda: words and samples and samples[-1].voltage == 0.25, "the command")
    assert samples[-1].state == msg.Measurement.ACTIVE
    adder.cancel()
    probe.diagnosis("estimator", "activate the adder")
    probe.wait_for(lambda: samples[-1].state == msg.Measurement.OFF, "idling")


@pytest.mark.parametrize(
    ("settings", "count"),
    [
        (STAMPED, 0),
        (STAMPED | {"relay.linger": 20}, 0),
        (STAMPED | {"relay.timeout": 0}, 1),
        (STAMPED | {"relay.timeout": 2}, 1),
        ({"relay.type": "JointTrajectory", "relay.field": "a", "relay.timeout": 0}, 1),
        ({"relay.type": "Float64MultiArray", "relay.timeout": 0}, 1),  # for its unknown kind
        ({"relay.type": "Float64MultiArray", "relay.timeout": 0, DRIVE: "position"}, 0),
    ],
)
def test_a_time_out_that_is_unsafe_with_a_stock_controller_is_warned_of(settings, count):
    assert len(list(unsafe_settings(load_config(None, settings)))) == count


def _stamped(relay, speed, t):
    command = relay.make(speed)
    command.twist.linear.x = 0.0
    set_time(command.header.stamp, t)
    return command


def test_after_a_stop_it_lingers_with_fresh_stamps_and_then_stops(probe):
    clock = SimulatedTime(probe)
    relay = Relayed(probe, "TwistStamped", clock, linger=5.0)
    clock.set(10.0)
    relay.until(_stamped(relay, 0.5, 10.0), push=0.5, command=_stamped(relay, 0.0, 10.0))
    probe.diagnosis("relay", "")
    clock.set(14.0)
    relay.until(_stamped(relay, 0.25, 14.0), push=0.25)
    clock.set(15.6)
    probe.diagnosis("relay", "idle")
    assert relay.out[-1].twist == Twist()


def test_a_speed_never_lingers_and_its_repeats_keep_their_age(probe):
    clock = SimulatedTime(probe)
    relay = Relayed(probe, "TwistStamped", clock, linger=5.0)
    clock.set(10.0)
    relay.until(_stamped(relay, 2.5, 10.0), push=0.5, command=_stamped(relay, 2.0, 10.0))
    probe.diagnosis("relay", "")
    clock.set(10.4)
    relay.until(_stamped(relay, 2.25, 10.0), push=0.25)
    clock.set(10.6)
    probe.wait_for(lambda: relay.out[-1].twist == Twist(), "the stop")
    *repeats, stop = (seconds(message.header.stamp) for message in relay.out)
    assert (set(repeats), stop) == ({10.0}, 10.6)  # a controller would drop a stop that is old


def test_no_repeat_follows_the_start_of_a_planned_move(probe):
    goals = probe.node.create_publisher(
        GoalStatusArray, "follow_joint_trajectory/_action/status", LATEST
    )
    relay = Relayed(probe, "JointTrajectory", timeout=0)
    relay.until(relay.make(2.5), push=0.5, command=relay.make(2.0))
    probe.diagnosis("relay", "")
    goals.publish(GoalStatusArray(status_list=[GoalStatus(status=GoalStatus.STATUS_EXECUTING)]))
    probe.diagnosis("relay", "idle")
    count = len(relay.out)
    relay.node.let_go()
    probe.diagnosis("relay", "idle")
    assert len(relay.out) == count
