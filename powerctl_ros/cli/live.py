"""What the verbs that start ROS nodes share."""

from argparse import Namespace

from powerctl_ros.boards.calibration import MISSING
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.nodes.startup.plan import check_namespace
from powerctl_ros.nodes.startup.scheduling import tune_scheduling
from powerctl_ros.recordings.recorder import Recorder

from .console import warn


def refuse_uncalibrated(args: Namespace, config: Config) -> None:
    """Before ROS or the board is touched."""
    if args.plant == "hardware" and args.arm and not config.voice_coil_driver.calibration.volts:
        raise ConfigError(MISSING)


def ros_arguments(args: Namespace) -> list[str]:
    """--namespace as ROS spells it."""
    return ["--ros-args", "-r", f"__ns:={check_namespace(args.namespace or '')}"]


def start_recording(args: Namespace) -> Recorder | None:
    """The recorder for --record, and then --priority and --cpus, which it must not inherit.

    The bag is closed at the verb's end, so that its failure costs no other result.
    """
    recorder = None
    if args.record:
        recorder = Recorder(args.record, check_namespace(args.namespace or ""), warn)
        args.at_end.callback(recorder.close)
    warn(tune_scheduling(args.priority, args.cpus))
    return recorder
