"""examples/ros2_control under the real `ros2 launch`, and a user who moves its machine."""

import os
import re
import signal

import numpy as np
from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from geometry_msgs.msg import TwistStamped
from rclpy.action import ActionClient
from rclpy.duration import Duration
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from powerctl_ros.msg import Command, DamperStatus
from powerctl_ros.nodes.runtime.qos import LATCHED, LATEST
from powerctl_ros.simulation.examples import EXAMPLES


def trajectory(*points):
    """Of the shoulder, through each (seconds, position)."""
    return JointTrajectory(
        joint_names=["shoulder"],
        points=[
            JointTrajectoryPoint(positions=[x], time_from_start=Duration(seconds=t).to_msg())
            for t, x in points
        ],
    )


class Example:
    """Times are the machine's own."""

    def __init__(self, processes, probe, *words, file=("powerctl_ros", "ros2_control.launch.py")):
        self.probe, self.machine = probe, EXAMPLES[self.name]()
        self.period = self.machine.period
        self._deflections = probe.collect(Float64, "machine/deflection")
        self._states = probe.collect(JointState, "joint_states")
        self.applied = probe.collect(Command, "applied")
        self._statuses = probe.collect(DamperStatus, "damper_status", LATCHED)
        self._enable = probe.node.create_publisher(Bool, "enable", LATEST)
        words = (f"controller:={self.controller}", f"namespace:={probe.namespace}", *words)
        self.launch = processes.start("ros2", "launch", *file, *words)
        self.launch.await_text("Configured and activated all the parsed controllers")
        probe.wait_for(lambda: self._statuses and self._states and self._deflections, "the damper")

    def wait(self, seconds, meanwhile=lambda: None):
        """Returns the amplitude of the ringing in that time."""
        start, count = len(self._deflections), round(seconds / self.machine.dt)
        self.probe.repeat_until(
            0.05, meanwhile, lambda: len(self._deflections) >= start + count, "the machine"
        )
        return np.ptp([item.data for item in self._deflections[start : start + count]]) / 2

    def enable(self, enabled):
        self._enable.publish(Bool(data=enabled))

    def left_after(self, move):
        """The amplitude in the fifth period after `move()`."""
        move()
        self.wait(4 * self.period)
        return self.wait(self.period)

    def undamped(self, move):
        """What `move` leaves with the damper disabled. That is then damped away."""
        self.enable(False)
        self.wait(self.period)
        left = self.left_after(move)
        self.enable(True)
        self.wait(8 * self.period, self.stand)
        return left

    def share_left(self, move):
        undamped = self.undamped(move)
        return self.left_after(move) / undamped

    def await_push(self, meanwhile=lambda: None):
        start, least = len(self.applied), self.machine.limit / 20
        self.probe.call("machine/kick")

        def pushes():
            return self.applied[start:] and abs(self.applied[-1].compensation) > least

        self.probe.repeat_until(0.05, meanwhile, pushes, "a push")

    def kill_estimator(self):
        started = r"\[(?:estimator|powerctl)-\d+\]: process started with pid \[(\d+)"
        found = re.search(started, self.launch.output)
        os.kill(int(found[1]), signal.SIGKILL)

    @property
    def now(self):
        """By the controller manager's clock."""
        return Time.from_msg(self._states[-1].header.stamp)

    @property
    def drive(self):
        """What the hardware is told."""
        state, (joint, field, gear) = self._states[-1], self.driven
        return getattr(state, field)[state.name.index(joint)] * gear

    def stand(self):
        pass

    def end(self):
        self.launch.ctrl_c()
        self.probe.wait_for(lambda: self.launch.poll() is not None, "the end")


class Velocity(Example):
    """Each speed is sent once, as that controller allows."""

    controller, name, driven = "velocity", "crane_angle", ("trolley", "velocity", 1.0)

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self._commands = self.probe.publisher(type(self.message(0.0)), "command_in")
        self.send(0.0)

    def message(self, speed):
        return Float64MultiArray(data=[speed])

    def send(self, speed):
        self._commands.publish(self.message(speed))

    def stand(self):
        self.send(0.0)

    def follow(self, speed, seconds=3.0):
        self.send(speed)
        self.wait(seconds)

    def move(self):
        self.follow(*self.machine.move[:2])
        self.send(0.0)


class DiffDrive(Velocity):
    """As Nav2 sends them: 20 stamped speeds a second, a zero, and then nothing."""

    controller, name, driven = "diff_drive", "crane", ("left_wheel", "velocity", 0.1)
    stamped = True

    def message(self, speed):
        message = TwistStamped()
        message.twist.linear.x = speed
        if self.stamped:
            message.header.stamp = self.probe.node.get_clock().now().to_msg()
        return message

    def follow(self, speed, seconds=3.0):
        self.wait(seconds, lambda: self.send(speed))


class Trajectory(Example):
    """Planned moves, as action goals."""

    controller, name, driven = "trajectory", "joint", ("shoulder", "position", 1.0)

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        action = "trajectory_controller/follow_joint_trajectory"
        self._client, self.target = (
            ActionClient(self.probe.node, FollowJointTrajectory, action),
            0.0,
        )
        self.probe.wait_for(self._client.server_is_ready, action)

    def result(self, future):
        self.probe.wait_for(future.done, "the trajectory controller")
        return future.result()

    def goal(self, position, seconds):
        goal = FollowJointTrajectory.Goal(trajectory=trajectory((seconds, position)))
        return self.result(self._client.send_goal_async(goal))

    def follow(self, position, seconds=1.0):
        self.target, done = position, self.result(self.goal(position, seconds).get_result_async())
        assert done.status == GoalStatus.STATUS_SUCCEEDED, done.result.error_string

    def move(self):
        height, seconds, _ = self.machine.move
        self.follow(0.0 if self.target else height, seconds)
