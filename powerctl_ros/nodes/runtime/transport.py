"""Keeps Fast DDS off its shared-memory ports.

A process that is killed can leave such a port locked. Whoever writes to it then slows down, and
whoever opens it next waits for ever, with the interpreter held.
"""

from collections.abc import Mapping
from pathlib import Path

from powerctl_ros.config.locations import shipped

_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
# Fast DDS 3 reads the first, and Fast DDS 2 the second.
PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_PROFILE_IN_FOLDER = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")


def udp_only(environment: Mapping[str, str]) -> dict[str, str]:
    """The variables to add to `environment` before ROS starts. The user's own choices stand."""
    if environment.get(_TRANSPORTS, "UDPv4") != "UDPv4":
        return {}
    added = {_TRANSPORTS: "UDPv4"}
    has_profile = any(map(environment.get, PROFILE_VARIABLES)) or any(
        Path(name).exists() for name in _PROFILE_IN_FOLDER
    )
    # In this mode ROS adds shared memory whatever is asked for, so only a profile keeps it unused.
    localhost = (
        environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
        or environment.get("ROS_LOCALHOST_ONLY") == "1"
    )
    if localhost and not has_profile:
        # With Fast DDS 3, ROS warns of the older variable even beside the newer one.
        names = PROFILE_VARIABLES[:1] if _only_fast_dds_3(environment) else PROFILE_VARIABLES
        added |= dict.fromkeys(names, str(shipped("config") / "fastdds_udp.xml"))
    return added


def _only_fast_dds_3(environment: Mapping[str, str]) -> bool:
    prefixes = environment.get("AMENT_PREFIX_PATH", "").split(":")
    new, old = (
        any(Path(prefix, "share", package).is_dir() for prefix in prefixes)
        for package in ("fastdds", "fastrtps")
    )
    return new and not old
