"""`powerctl machine`."""

import math
from argparse import Namespace

from powerctl_ros.config import Config
from powerctl_ros.nodes.startup.graph import open_graph

from .examples import example_machine
from .live import ros_arguments


def main(args: Namespace) -> int:
    machine = example_machine(args.name)
    from powerctl_ros.nodes.external.machine import MachineNode

    with open_graph(Config(), [], ros_args=ros_arguments(args)) as graph:
        graph.add("machine", MachineNode(machine, args.speed, context=graph.context))
        graph.spin_until(lambda: machine.time >= (args.duration or math.inf))
    return 0
