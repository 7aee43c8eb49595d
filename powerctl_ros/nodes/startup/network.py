"""Who can reach the real coil."""

from collections.abc import Mapping

NETWORKS = ("host", "subnet")
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


def discovery_for(network: str, environment: Mapping[str, str]) -> dict[str, str]:
    """The variables to add to `environment` before ROS starts. Neither choice widens its range."""
    return {_RANGE: "LOCALHOST"} if network == "host" and environment.get(_RANGE) != "OFF" else {}


def reach(environment: Mapping[str, str]) -> str:
    """A sentence that says who can arm the coil."""
    if environment.get(_RANGE) not in ("LOCALHOST", "OFF"):
        return "any ROS 2 program on the subnet can arm the coil"
    if peers := environment.get("ROS_STATIC_PEERS"):
        return f"the coil can be armed from this host, and from ROS_STATIC_PEERS={peers}"
    return "the coil can be armed from this host only; network:=subnet lets others in"
