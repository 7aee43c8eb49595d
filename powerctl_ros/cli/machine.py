"""`powerctl machine`."""

import math
from argparse import Namespace

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.rules import is_field
from powerctl_ros.nodes.startup.graph import open_graph

from .examples import example_machine
from .live import ros_arguments


def main(args: Namespace) -> int:
    machine = example_machine(args.name)
    if args.follow and not is_field(args.follow):
        raise ConfigError("--follow must be /topic.field, such as /joint_states.velocity.trolley")
    from powerctl_ros.nodes.external.machine import MachineNode

    with open_graph(Config(), [], ros_args=ros_arguments(args)) as graph:
        options = args.speed, args.follow, args.gear, args.clock
        graph.add("machine", MachineNode(machine, *options, context=graph.context))
        graph.spin_until(lambda: machine.time >= (args.duration or math.inf))
    return 0
