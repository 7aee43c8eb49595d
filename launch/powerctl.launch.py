"""Damp the simulated or the real rig. `--show-args` lists the arguments."""

from launch import LaunchDescription

from powerctl_ros.nodes.launching import describe
from powerctl_ros.nodes.plan import ARGUMENTS, plan_launch


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, plan_launch)
