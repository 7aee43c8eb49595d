"""What the `relay` node adds to a command's way, beside a bare rclpy relay in the same run.

Run as a program, this is that bare relay.
"""

import os
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.node import Node

from powerctl_ros.nodes.runtime.qos import BEST_EFFORT, RELIABLE
from powerctl_ros.nodes.runtime.transport import udp_only
from powerctl_ros.nodes.startup.graph import make_executor
from support.probe import Probe
from support.processes import Processes
from support.stack import write_config

from .tables import table, verdict

ROUNDS, COMMANDS, SPACING = 5, 1500, 0.01
WAYS = (("command_in", "cmd_vel"), ("bare_in", "bare_out"))


def _bare() -> None:
    rclpy.init()
    node = Node("bare")
    out = node.create_publisher(TwistStamped, WAYS[1][1], RELIABLE)
    node.create_subscription(TwistStamped, WAYS[1][0], out.publish, BEST_EFFORT)
    executor = make_executor(node.context)
    executor.add_node(node)
    while True:
        executor.spin_once(0.05)


def _rounds(folder: Path) -> np.ndarray:
    """Latencies by round, way and command. The two ways take turns, while a crane is damped."""
    config, delays = write_config("crane", folder), []
    with Probe() as probe, Processes(folder) as processes:
        space, kinds = probe.namespace, ("estimator", "power_controller")
        processes.node("relay", "--config", config, namespace=space)
        processes.node("powerctl_nodes", *kinds, "--config", config, namespace=space)
        processes.powerctl("machine", "crane", "--namespace", space)
        processes.start(sys.executable, "-m", __name__, "--ros-args", "-r", f"__ns:={space}")
        heard: dict[float, float] = {}
        senders = [probe.publisher(TwistStamped, way[0]) for way in WAYS]
        for _, topic in WAYS:
            probe.node.create_subscription(
                TwistStamped,
                topic,
                lambda message: heard.setdefault(message.twist.angular.z, time.perf_counter()),
                RELIABLE,
            )
        message, draw = TwistStamped(), random.Random(0).uniform
        for n in range(-500, 2 * ROUNDS * COMMANDS):
            if n % 1000 == 0:
                probe.call("kick")
            message.twist.angular.z, sent = float(n), time.perf_counter()
            senders[n % 2].publish(message)
            until = sent + SPACING * draw(0.5, 1.5)
            while (left := until - time.perf_counter()) > 0:
                probe.executor.spin_once(left)
            delays += [heard.get(n, until) - sent] * (n >= 0)
    return np.reshape(delays, (ROUNDS, COMMANDS, 2)).transpose(0, 2, 1)


def measure(folder: Path) -> str:
    os.environ.update(udp_only(os.environ))
    with tempfile.TemporaryDirectory() as scratch:
        delays, rows = _rounds(Path(scratch)), []
    for label, percent in (("Median", 50), ("99th percentile", 99)):
        ours, bare = np.percentile(delays, percent, axis=2).T * 1e6
        ratio = np.median(ours / bare)
        figures = f"{np.median(ours):.0f}", f"{np.median(bare):.0f}", f"{ratio:.2f}"
        rows.append((label, *figures, verdict(ratio <= 1.5)))
    return table(("Latency (µs)", "Ours", "Bare relay", "Ratio", ""), rows)


if __name__ == "__main__":
    _bare()
