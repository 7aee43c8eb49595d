"""What a node's command line says to ROS, read before ROS starts."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from powerctl_ros.config import Config
from powerctl_ros.config.loading import with_stack_file


def split_arguments(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """(the program's own words, those from each `--ros-args` to its `--`)."""
    own: list[str] = []
    of_ros: list[str] = []
    target = own
    for word in words:
        if word == "--ros-args":
            target = of_ros
        target.append(word)
        if word == "--":
            target = own
    return own, of_ros


def namespace_in(ros_args: Sequence[str]) -> str:
    """The namespace that the nodes will have."""
    return _remapped(ros_args, "__ns") or "/"


def with_parameter_files(config: Config, kinds: Sequence[str], ros_args: Sequence[str]) -> Config:
    """`config` with every `--params-file`.

    ROS gives a node only its own block, and says nothing if there is none. This way a node
    sees the other blocks too, such as the voltage limits, and a block that misses is refused.
    """
    names = {kind: _remapped(ros_args, f"(?:{kind}:)?__(?:node|name)") or kind for kind in kinds}
    for flag, path in itertools.pairwise(ros_args):
        if flag == "--params-file":
            config = with_stack_file(config, Path(path), namespace_in(ros_args), names)
    return config


def _remapped(ros_args: Sequence[str], pattern: str) -> str | None:
    return next(
        (match[1] for word in ros_args if (match := re.fullmatch(f"{pattern}:=(.+)", word))), None
    )
