#!/usr/bin/env python3
"""A robot with its own position controller, which borrows the damper. See docs/integration.md.

It publishes `joint_states` at about 100 Hz, runs its own PI, and adds whatever arrives on
`held_compensation`. The simulated rig stands in for its mechanics. It prints the amplitude that
is left. Run these in two terminals:

    powerctl_nodes estimator power_controller compensation_holder --config examples/plugin.yaml
    python examples/own_robot.py
"""

import argparse
import random
import time

import rclpy
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from powerctl_ros.config.schema import PlantSimConfig
from powerctl_ros.simulation.plant import Plant


class Robot(Node):
    def __init__(self) -> None:
        super().__init__("robot")
        self.plant = Plant(PlantSimConfig())
        self.history: list[float] = []
        self.compensation = self.integral = 0.0
        self.start_ns = time.time_ns()
        self.joints = self.create_publisher(JointState, "joint_states", 10)
        self.create_subscription(Float64, "held_compensation", self.on_compensation, 10)

    def on_compensation(self, message: Float64) -> None:
        self.compensation = message.data

    def cycle(self, period: float) -> None:
        plant, position = self.plant, self.plant.measure()
        message = JointState(name=["turntable", "hoist"], position=[0.0, position])
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(self.start_ns + plant.count * plant.period_ns, 10**9)
        self.joints.publish(message)

        error = 0.0105 - position
        self.integral += 170 * error * period
        voltage = 4.0339 + 140 * error + self.integral + self.compensation  # the one new term
        for _ in range(round(period / plant.dt)):
            plant.advance(voltage)
            self.history.append(plant.position)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=15.0, metavar="S")
    args, ros_args = parser.parse_known_args()
    rclpy.init(args=ros_args)
    robot, jitter = Robot(), random.Random(0)
    print("waiting for the damper", flush=True)
    while not (
        robot.joints.get_subscription_count()
        and robot.count_publishers("held_compensation")
        and robot.count_publishers("compensation")
    ):
        rclpy.spin_once(robot, timeout_sec=0.1)
    while robot.plant.count * robot.plant.dt < args.duration:
        period = jitter.uniform(0.008, 0.012)
        robot.cycle(period)
        end = time.monotonic() + period
        while (left := end - time.monotonic()) > 0:
            rclpy.spin_once(robot, timeout_sec=left)
    last = robot.history[-800:]
    print(f"amplitude at the end: {(max(last) - min(last)) / 2 * 1e3:.3f} mm")
    rclpy.shutdown()


if __name__ == "__main__":
    main()
