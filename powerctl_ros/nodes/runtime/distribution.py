"""Which ROS 2 distributions will do."""

import os

from powerctl_ros.config import ConfigError

_TOO_OLD = ("dashing", "eloquent", "foxy", "galactic", "humble", "iron")


def require_jazzy(has_what_we_use: bool = True) -> None:
    """Raise `ConfigError` on an older ROS, known by its name or by what its rclpy lacks."""
    name = os.environ.get("ROS_DISTRO", "")
    if name in _TOO_OLD or not has_what_we_use:
        raise ConfigError(
            f"ROS 2 Jazzy or later is needed, and this is {name or 'older'}; source a newer one, "
            "or use ./run in a shell with no ROS sourced"
        )
