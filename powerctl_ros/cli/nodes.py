"""The node executables. `powerctl_nodes NODE...` composes several in one process."""

import contextlib
import signal
import sys
from argparse import Namespace
from pathlib import Path

from powerctl_ros.config import load_config
from powerctl_ros.config.jobs import Job
from powerctl_ros.config.loading import parse_assignments
from powerctl_ros.config.schema import NODES
from powerctl_ros.nodes.startup.axes import load_axes
from powerctl_ros.nodes.startup.ros_arguments import (
    namespace_in,
    split_arguments,
    with_parameter_files,
)

from .errors import guarded
from .live import start_recording
from .parser import Parser, add_config, add_network, add_scheduling

_KINDS = (*NODES, "compensation_holder")


def main(program: str) -> int:
    """`program` is the executable's name: a node's, or `powerctl_nodes`."""
    parser = Parser(prog=program, allow_abbrev=False)
    if program in _KINDS:
        parser.set_defaults(nodes=[program])
    else:
        parser.add_argument("nodes", nargs="+", choices=_KINDS, metavar="NODE")
    add_config(parser)
    add_scheduling(parser)
    add_network(parser)
    parser.add_argument("--record", type=Path, metavar="DIR", help="write what these nodes send")
    parser.add_argument("--arm", action="store_true", help="power the real coil at once")
    add = parser.add_argument
    add(
        "--axis", action="append", default=[], type=Path, metavar="FILE", help="the relay's configs"
    )
    add(
        "--job", type=Job, choices=(Job.RIG, Job.MACHINE), metavar="JOB", help="for the launch file"
    )
    add("--config-namespace", metavar="NS", help="for the launch file")
    for flag in ("--wait-for-recorder", "--wait-for-link"):
        parser.add_argument(flag, action="store_true", help="for the launch file")
    own, ros_args = split_arguments(sys.argv[1:])
    status = guarded(program, lambda: _spin(parser.parse_args(own), ros_args))
    # launch repeats the terminal's Ctrl-C, and must not find a clean exit half done.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0 if status == 130 else status


def _spin(args: Namespace, ros_args: list[str]) -> int:
    from powerctl_ros.nodes.startup.graph import open_graph, recording_tap

    args.namespace, overrides = namespace_in(ros_args), parse_assignments(args.set)
    file = args.config or next(iter(args.axis), None)
    config = load_config(file, overrides, namespace=args.config_namespace or args.namespace)
    config = with_parameter_files(config, args.nodes, ros_args)
    axes = load_axes(args.axis, overrides, args.namespace)
    with (
        contextlib.ExitStack() as args.at_end,
        open_graph(
            config,
            args.nodes,
            ros_args=ros_args,
            tap=recording_tap(start_recording(args)),
            axes=axes,
            job=args.job,
            network=args.network,
        ) as graph,
    ):
        graph.start(args.arm, args.wait_for_recorder, args.wait_for_link)
        graph.spin_until(lambda: getattr(graph.plant, "finished", False))
    return int(bool(graph.plant and graph.plant.guard and graph.plant.guard.fault))
