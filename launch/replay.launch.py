"""Play a bag through the live estimator and controllers. It never commands hardware."""

from launch import LaunchDescription

from powerctl_ros.nodes.startup.actions import describe
from powerctl_ros.nodes.startup.plan import REPLAY_ARGUMENTS, plan_replay


def generate_launch_description() -> LaunchDescription:
    return describe(REPLAY_ARGUMENTS, plan_replay)
