"""The verbs and their flags."""

import argparse
from pathlib import Path
from typing import NoReturn

from powerctl_ros.config.declaration import to_number
from powerctl_ros.config.schema import COMMANDS, SCENARIOS
from powerctl_ros.nodes.startup.network import NETWORKS

from .errors import printable

_VERSION = "0.1.0"  # as in package.xml


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)}; see --help\n")


def _number(text: str) -> float:
    if (value := to_number(text)) is None or value < 0:
        raise argparse.ArgumentTypeError(f"{text!r} must be a number, 0 or more")
    return value


def _positive(text: str) -> float:
    if not (value := to_number(text)) or value < 0:
        raise argparse.ArgumentTypeError(f"{text!r} must be a number above 0")
    return value


def _signed(text: str) -> float:
    if (value := to_number(text)) is None:
        raise argparse.ArgumentTypeError(f"{text!r} must be a number")
    return value


def _priority(text: str) -> int:
    if not (text.isdecimal() and int(text) < 100):
        raise argparse.ArgumentTypeError(f"{text!r} must be a whole number from 0 to 99")
    return int(text)


def _cpus(text: str) -> list[int]:
    parts = text.split(",") if text else []
    if not all(part.isdecimal() for part in parts):
        raise argparse.ArgumentTypeError(f"{text!r} must be CPU numbers, such as 2,3")
    return [int(part) for part in parts]


def add_config(parser: argparse.ArgumentParser) -> None:
    """--config and --set."""
    add = parser.add_argument
    add("--config", metavar="FILE", help="parameter file, or default, paper or hardware")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NODE.NAME=VALUE",
        help="override one parameter",
    )


def add_scheduling(parser: argparse.ArgumentParser) -> None:
    """--priority and --cpus."""
    add = parser.add_argument
    add("--priority", type=_priority, default=0, metavar="N", help="real-time priority, 1 to 99")
    add("--cpus", type=_cpus, default=[], metavar="LIST", help="CPUs to run on, such as 2,3")


def add_network(parser: argparse.ArgumentParser) -> None:
    """--network."""
    parser.add_argument(
        "--network", choices=NETWORKS, help="who may reach the real coil; by default this host"
    )


def _add_table(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for tables that leave a choice open").add_argument
    add("--time", metavar="COLUMN", help="the time column's name or 1-based number")
    add("--time-unit", choices=("s", "ms", "us", "ns", "min", "h"))
    add("--rate", type=_positive, metavar="HZ", help="sampling rate, in place of a time column")
    add("--delimiter", choices=("comma", "semicolon", "tab", "space", "bar"))
    add("--sheet", metavar="NAME", help="of a workbook that has several")
    add("--decimal", choices=("point", "comma"))
    add("--encoding", help="such as cp1251, if the names come out garbled")


def make_parser() -> Parser:
    """The parser of `powerctl`."""
    parser = Parser(
        prog="powerctl", description="Damp an oscillating load with two messages per period."
    )
    parser.add_argument("--version", action="version", version=f"powerctl {_VERSION}")
    verbs = parser.add_subparsers(dest="verb", required=True, metavar="VERB")

    def verb(
        name: str, summary: str, config: bool = True, out: bool = True
    ) -> argparse.ArgumentParser:
        new = verbs.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if config:
            add_config(new)
            new.add_argument("--namespace", metavar="NS", help="the rig's ROS namespace")
        if out:
            new.add_argument("--out", type=Path, metavar="DIR", help=f"default: results/{name}")
        new.add_argument("--json", action="store_true", help="print the figures as JSON")
        return new

    simulate = verb("simulate", "run the loop on the simulated rig, without ROS")
    run = verb("run", "run the ROS nodes in one process")
    identify = verb("identify", "fit a model of the rig to an experiment or a recording")
    for each in (simulate, run):
        each.add_argument("--scenario", choices=SCENARIOS)
        each.add_argument("--duration", type=_positive, metavar="S", help="seconds of rig time")
    simulate.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="NODE.NAME=A,B,...",
        help="one run for each value; give it twice for every combination",
    )
    for each in (simulate, run, identify):
        each.add_argument("--record", type=Path, metavar="DIR", help="write a new rosbag2 bag here")
    for each, others in ((run, ()), (identify, ("external",))):
        each.add_argument("--plant", choices=("sim", "hardware", *others), default="sim")
        each.add_argument("--arm", action="store_true", help="let it move the real load")
        add_scheduling(each)
        add_network(each)
    run.add_argument(
        "--side",
        choices=("both", "fast"),
        default="both",
        help="fast leaves out the power controller",
    )
    run.add_argument(
        "--lockstep", action="store_true", help="make the simulated run exactly repeatable"
    )

    identify.add_argument(
        "file", nargs="?", type=Path, help="bag or table to fit, in place of an experiment"
    )
    identify.add_argument("--position", metavar="NAME", help="the file's position column or field")
    identify.add_argument("--voltage", metavar="NAME", help="the file's voltage column or field")
    identify.add_argument(
        "--position-unit", choices=("m", "cm", "mm", "um"), help="if the file has none"
    )
    add = identify.add_argument_group("for any other machine").add_argument
    add(
        "--input",
        metavar="NAME",
        help="the file's column or field of what was added to the command",
    )
    add("--output", metavar="NAME", help="the sensor's column, or its /topic.field")
    add("--limit", type=_positive, metavar="X", help="largest push of --plant external")
    add("--duration", type=_positive, metavar="S", help="of that experiment: about 60 periods")
    add(
        "--slew",
        type=_positive,
        metavar="A",
        help="the drive's fastest change, per second, if known",
    )
    add("--command-max", type=_positive, metavar="V", help="the largest it follows, if known")
    _add_table(identify)
    tune = verb("tune", "write a whole config for a model, or for a rough frequency")
    tune.add_argument("model", type=Path, nargs="*", help="model.yaml; several with --at")
    tune.add_argument(
        "--limit",
        type=_positive,
        metavar="X",
        help="largest push, in the input's unit; a machine needs it",
    )
    tune.add_argument(
        "--swing-max",
        type=_positive,
        metavar="S",
        help="swing, in the sensor's unit, at which the damper stops; by default from the trial",
    )
    add = tune.add_argument_group("for a machine that moves").add_argument
    add("--command", choices=COMMANDS, help="what the input is")
    add("--slew", type=_positive, metavar="A", help="the drive's fastest change of it, per second")
    add("--command-max", type=_positive, metavar="V", help="the largest that the drive follows")
    add("--frequency", type=_positive, metavar="HZ", help="about which it rings; it needs no model")
    add("--rope", type=_positive, metavar="L", help="metres of rope; a crane then needs no model")
    add("--at", type=_signed, nargs="+", metavar="X", help="the schedule's value for each model")

    check = verb("check", "check config, board and sensor, with no power to the coil", out=False)
    check.add_argument(
        "--duration", type=_positive, default=2.0, metavar="S", help="seconds to listen"
    )

    analyze = verb("analyze", "find what oscillates in a bag or table", config=False)
    analyze.add_argument("file", type=Path)
    analyze.add_argument(
        "--signal", metavar="NAME", help="column name or 1-based number, or /topic.field"
    )
    analyze.add_argument(
        "--from", dest="start", type=_number, metavar="S", help="after the first sample"
    )
    analyze.add_argument("--to", dest="end", type=_number, metavar="S")
    _add_table(analyze)
    verb("replay", "put a recorded run through the controller again").add_argument("bag", type=Path)

    demo = verb("demo", "run the ROS graph with and without the compensator", config=False)
    demo.add_argument("--machine", metavar="NAME", help="damp an example, such as crane")
    machine = verb("machine", "play an example machine as a ROS node", config=False, out=False)
    machine.add_argument("name", help="such as crane, mast or mast_accel")
    machine.add_argument("--namespace", metavar="NS", help="the machine's ROS namespace")
    machine.add_argument("--duration", type=_positive, metavar="S", help="seconds of its time")
    machine.add_argument("--speed", type=_positive, default=1.0, help="times real time")
    machine.add_argument("--follow", default="", metavar="FIELD", help="obey this /topic.field")
    machine.add_argument("--gear", type=_positive, default=1.0, help="what it follows, times this")
    machine.add_argument("--clock", action="store_true", help="publish its time on /clock")
    verb("paper", "redraw the paper's experiments", config=False)
    return parser
