"""Damp the simulated or the real rig. `--show-args` lists the arguments."""

from launch import LaunchDescription

from powerctl_ros.nodes.startup.actions import describe
from powerctl_ros.nodes.startup.plan import ARGUMENTS, plan_launch


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, plan_launch)
