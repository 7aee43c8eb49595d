"""What a move leaves in examples/ros2_control, in real time under the real `ros2 launch`."""

import os
import tempfile
from pathlib import Path

import numpy as np

from powerctl_ros.nodes.runtime.transport import udp_only
from support.probe import Probe
from support.processes import Processes

from .tables import table, verdict

MOVES = 5


def _shares(kind: type) -> np.ndarray:
    with (
        tempfile.TemporaryDirectory() as scratch,
        Probe() as probe,
        Processes(Path(scratch)) as processes,
    ):
        robot = kind(processes, probe)
        undamped = robot.undamped(robot.move)
        left = [robot.left_after(robot.move) for _ in range(MOVES)]
        robot.end()
    return np.array(left) / undamped


def measure(folder: Path) -> str:
    try:
        from support.managed import DiffDrive, Trajectory, Velocity
    except ImportError as error:
        return f"Not run: it needs a ROS 2 installation with ros2_controllers ({error}).\n"
    os.environ.update(udp_only(os.environ))
    rows = []
    for kind in (Velocity, DiffDrive, Trajectory):
        shares = _shares(kind)
        figures = f"{np.median(shares):.2%}", f"{shares.max():.2%}"
        rows.append((kind.controller, kind.name, *figures, verdict(shares.max() <= 0.05)))
    return table(("Controller", "Machine", "Median", "Worst", ""), rows)
