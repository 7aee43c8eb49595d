"""rclpy's floor: three nodes with our graph's messages, QoS and executor, and no work.

With `raw` after the duration, they pass bytes as our nodes do, and not message objects.
"""

import gc
import json
import os
import sys
import time

import rclpy
from rclpy.node import Node
from rclpy.serialization import serialize_message

from powerctl_ros.msg import Command, Measurement
from powerctl_ros.nodes.rig.timing import LoopTiming, Pacer
from powerctl_ros.nodes.runtime.qos import RELIABLE
from powerctl_ros.nodes.runtime.transport import udp_only
from powerctl_ros.nodes.startup.graph import make_executor


def main(duration: float, raw: bool) -> None:
    os.environ.update(udp_only(os.environ))
    rclpy.init()
    source, relay, listener = nodes = [Node(name) for name in ("source", "relay", "listener")]
    timing, sample, command = LoopTiming(), Measurement(), Command()
    samples = source.create_publisher(Measurement, "measurement", RELIABLE)
    commands = relay.create_publisher(Command, "command", RELIABLE)

    def tick(waited: float) -> None:
        sample.sequence = timing.samples
        timing.sent(sample.sequence, waited)
        samples.publish(sample)

    def answer(message: Measurement) -> None:
        command.sequence = message.sequence
        commands.publish(command)

    def tick_raw(waited: float) -> None:
        data = sample_bytes[:20] + timing.samples.to_bytes(4, "little") + sample_bytes[24:]
        timing.sent(timing.samples, waited)
        samples.publish(data)

    def answer_raw(data: bytes) -> None:
        commands.publish(data[:24] + command_bytes[24:])

    def heard(message: Command) -> None:
        timing.answered(message.sequence)

    def heard_raw(data: bytes) -> None:
        timing.answered(int.from_bytes(data[20:24], "little"))

    sample_bytes, command_bytes = serialize_message(sample), serialize_message(command)
    relay.create_subscription(
        Measurement, "measurement", answer_raw if raw else answer, RELIABLE, raw=raw
    )
    listener.create_subscription(Measurement, "measurement", lambda _: None, RELIABLE, raw=raw)
    source.create_subscription(Command, "command", heard_raw if raw else heard, RELIABLE, raw=raw)
    executor = make_executor(source.context)
    for node in nodes:
        executor.add_node(node)
    gc.collect()
    gc.freeze()
    Pacer(source.create_timer, 1 / 2000, tick_raw if raw else tick)
    began, cpu = time.monotonic(), time.process_time()
    while time.monotonic() < began + duration:
        executor.spin_once(0.05)
    load = {"cpu_fraction": (time.process_time() - cpu) / duration}
    print(json.dumps(timing.percentiles() | load))
    executor.shutdown()


if __name__ == "__main__":
    main(float(sys.argv[1]), "raw" in sys.argv)
