"""`powerctl run`."""

import math
from argparse import Namespace

from .console import config_from, progress_bar
from .folder import optional_folder
from .live import refuse_uncalibrated, ros_arguments, start_recording


def main(args: Namespace) -> int:
    config = config_from(args)
    refuse_uncalibrated(args, config)
    from powerctl_ros.nodes.rig.session import run_session
    from powerctl_ros.simulation.closed_loop import duration_of

    from .results import finish_run

    simulated = args.plant == "sim"
    duration = duration_of(config) if simulated else args.duration or math.inf
    ros_args = ros_arguments(args)
    folder = optional_folder(args)
    recorder = start_recording(args)
    with progress_bar("running", duration) as progress:
        session = run_session(
            config,
            args.plant,
            duration,
            side=args.side,
            arm=args.arm,
            network=args.network,
            ros_args=ros_args,
            recorder=recorder,
            progress=progress,
        )
    title = (
        f"ROS run, simulated rig: {config.plant_sim.scenario}" if simulated else "ROS run, hardware"
    )
    return finish_run(args, folder, title, config, session.trace, session.timing, session.warnings)
