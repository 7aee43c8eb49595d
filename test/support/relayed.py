"""A relay whose damper, sender and clock are played by a test."""

import itertools

from geometry_msgs.msg import Twist, TwistStamped
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from powerctl_ros import msg
from powerctl_ros.config import load_config
from powerctl_ros.control.signals import Compensation
from powerctl_ros.nodes.external.relay import RelayNode
from powerctl_ros.recordings.messages import fill, set_time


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


PERIOD = 1 / 2.6  # s
MODEL = {
    "power_controller.model.frequencies": [1 / PERIOD],
    "power_controller.model.damping_ratios": [0.0],
    "power_controller.model.residues_real": [1.0],
    "power_controller.model.residues_imag": [0.0],
}


class Relayed:
    """A relay in this process, whose damper is played by the test."""

    def __init__(self, probe, kind="Float64MultiArray", start=None, command="position", **settings):
        """`start(overrides)` makes the relay, in the place of a node in this process."""
        field, self.make = STREAMS[kind]
        settings = {f"relay.{k}": v for k, v in (settings | {"type": kind, "field": field}).items()}
        settings |= {"power_controller.max_voltage": 0.5, "power_controller.drive.command_max": 9}
        settings |= MODEL | {"power_controller.drive.command": command}
        self.node = start(settings) if start else probe.add(RelayNode, load_config(None, settings))
        self._probe, self.out = probe, probe.collect(type(self.make(0.0)), "command_out")
        self.commands = probe.publisher(type(self.make(0.0)), "command_in")
        self._samples = probe.publisher(msg.Measurement, "measurement")
        self._link, self._times = (
            probe.publisher(msg.Compensation, "compensation"),
            itertools.count(1),
        )

    def freeze(self):
        """From now on, every sample has the same stamp."""
        self._times = itertools.repeat(next(self._times))

    def until(self, expected, push=None, command=None, since=None):
        """Keep sending these, until the `expected` message, or one that fits it, comes out."""
        fits = expected if callable(expected) else lambda message: message == expected

        def send():
            if command is not None:
                self.commands.publish(command)
            if push is not None:
                sample, t = msg.Measurement(), next(self._times) / 100
                set_time(sample.header.stamp, t)
                self._samples.publish(sample)
                self._link.publish(fill(msg.Compensation(), Compensation(t, 1, push, t, 1e6)))

        start = len(self.out) if since is None else since
        self._probe.repeat_until(
            0.01, send, lambda: any(map(fits, self.out[start:])), "the command"
        )


class SimulatedTime:
    """Starts a relay on a clock that the test sets."""

    def __init__(self, probe):
        self._probe, self.publisher = probe, probe.node.create_publisher(Clock, "/clock", 10)

    def __call__(self, settings):
        config = load_config(None, settings | {"relay.use_sim_time": True})
        self._node = self._probe.add(RelayNode, config)
        return self._node

    def set(self, t):
        set_time((message := Clock()).clock, t)
        self._probe.wait_for(
            lambda: self.publisher.publish(message) or abs(self._node.now() - t) < 1e-6, "the clock"
        )
        self._node.apply()
