"""rclpy's floor: three nodes with our graph's messages, QoS and executor, and no work."""

import gc
import json
import sys
import time

import rclpy
from rclpy.node import Node

from powerctl_ros.msg import Command, Measurement
from powerctl_ros.nodes.base import RELIABLE
from powerctl_ros.nodes.graph import make_executor
from powerctl_ros.nodes.timing import LoopTiming


def main(duration: float) -> None:
    rclpy.init()
    source, relay, listener = nodes = [Node(name) for name in ("source", "relay", "listener")]
    timing, sample, command = LoopTiming(), Measurement(), Command()
    samples = source.create_publisher(Measurement, "measurement", RELIABLE)
    commands = relay.create_publisher(Command, "command", RELIABLE)

    def tick() -> None:
        sample.sequence = timing.samples
        timing.sent(sample.sequence)
        samples.publish(sample)

    def answer(message: Measurement) -> None:
        command.sequence = message.sequence
        commands.publish(command)

    relay.create_subscription(Measurement, "measurement", answer, RELIABLE)
    listener.create_subscription(Measurement, "measurement", lambda _: None, RELIABLE)
    source.create_subscription(
        Command, "command", lambda message: timing.answered(message.sequence), RELIABLE
    )
    executor = make_executor(source.context)
    for node in nodes:
        executor.add_node(node)
    gc.collect()
    gc.freeze()
    source.create_timer(0.0005, tick)
    began, cpu = time.monotonic(), time.process_time()
    while time.monotonic() < began + duration:
        executor.spin_once(0.05)
    load = {
        "samples_per_second": timing.samples / duration,
        "cpu_fraction": (time.process_time() - cpu) / duration,
    }
    print(json.dumps(timing.percentiles() | load))
    executor.shutdown()


if __name__ == "__main__":
    main(float(sys.argv[1]))
