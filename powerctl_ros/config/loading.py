"""From a ROS parameter file and overrides to a checked `Config`."""

import dataclasses
import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from .declaration import ConfigError, brief, changed, declarations, suggest, values
from .locations import PRESETS, find_config, shipped
from .migrations import RETIRED, migrate_parameters
from .rules import check_rules
from .schema import NODES, Config
from .unused import chosen_among
from .yaml_text import parse_yaml, read_yaml

# The holder has no parameters of its own, but takes those of ROS.
_ALL_NODES = (*NODES, "compensation_holder")


def load_config(
    path: str | Path | None = None,
    overrides: Mapping[str, object] | None = None,
    *,
    namespace: str | None = None,
) -> Config:
    """Read a parameter file (`default.yaml` if None), apply `overrides`, and check the result.

    `overrides` maps `node.parameter` to a value. `namespace` picks among blocks that are written
    for one namespace, such as `/left/estimator`. Raises `ConfigError`.
    """
    file = find_config("default" if path is None else path)
    document = read_yaml(file)
    try:
        config = _apply(Config(), dict(_file_values(document, namespace)))
    except ConfigError as error:
        raise ConfigError(f"{file}: {error}") from None
    if file.resolve() in {(shipped("config") / f"{name}.yaml").resolve() for name in PRESETS}:
        config = dataclasses.replace(config, given=frozenset())
    # A file may well repeat a default, as a copy of default.yaml does.
    differing = {name for name, _ in values(config).items() - values(Config()).items()}
    config = dataclasses.replace(config, chosen=config.chosen & config.given & differing)
    return with_overrides(config, overrides or {})


def with_stack_file(config: Config, path: Path, namespace: str, names: Mapping[str, str]) -> Config:
    """`config` with our blocks from a parameter file that other nodes may share.

    `names` maps each node that will run to its name in the graph. A block that was meant for
    one of them but misses it is refused, as the node would run on defaults without a word.
    """
    kinds = {node: node for node in _ALL_NODES} | {name: node for node, name in names.items()}
    changes: dict[str, object] = {}
    found = []
    for full_name, block in _blocks(read_yaml(path), ""):
        space, _, name = full_name.rpartition("/")
        if "*" in full_name or space == namespace.strip("/"):
            found.append(name)
            if name in kinds:
                changes |= {f"{kinds[name]}.{key}": value for key, value in _flatten(block, "")}
        else:
            found.append(f"/{full_name}")
    for name in names.values():
        similar = difflib.get_close_matches(name, set(found) - set(kinds), cutoff=0.8)
        ours = any(other.rpartition("/")[2] in kinds for other in found)
        renamed = name not in _ALL_NODES and kinds[name] in found
        if name not in found and (similar or renamed or (ours and not set(found) & set(kinds))):
            raise ConfigError(
                f"{path}: no block for the node {namespace.rstrip('/')}/{name}, which would run on "
                "defaults; the nearest is "
                f"{(similar or ([kinds[name]] if renamed else found))[0]}, "
                f"so write /**/{name} there"
            )
    try:
        return with_overrides(config, changes)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def with_overrides(config: Config, overrides: Mapping[str, object]) -> Config:
    """A checked copy of `config` with `node.parameter` values replaced."""
    config = _apply(config, overrides)
    check_rules(config)
    return config


def parse_assignments(assignments: Iterable[str]) -> dict[str, object]:
    """Overrides from command-line words of the form `node.parameter=value`."""
    overrides: dict[str, object] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise ConfigError(f"{brief(assignment)}: write it as node.parameter=value")
        name = name.strip().removesuffix(":")
        is_yaml = text.lstrip().startswith(("[", "'", '"'))
        overrides[name] = parse_yaml(text, name) if is_yaml else text.strip()
    return overrides


def is_ros_parameter(name: str) -> bool:
    """Whether ROS itself, not this package, declares the parameter `name`."""
    own = ("use_sim_time", "start_type_description_service")
    return name in own or name.startswith("qos_overrides.")


def _apply(config: Config, changes: Mapping[str, object]) -> Config:
    ours, of_ros = {}, list(config.ros_parameters)
    for full_name, value in migrate_parameters(changes).items():
        node, _, name = full_name.partition(".")
        if node in _ALL_NODES and is_ros_parameter(name):
            is_word = isinstance(value, str) and re.fullmatch(r"[A-Za-z_]+|0|[1-9]\d*", value)
            of_ros.append((node, name, yaml.safe_load(str(value)) if is_word else value))
        else:
            ours[full_name] = value
    return dataclasses.replace(
        changed(config, ours),
        ros_parameters=tuple(of_ros),
        given=config.given.union(ours),
        chosen=config.chosen | chosen_among(ours),
    )


def _file_values(document: dict[str, Any], namespace: str | None) -> Iterator[tuple[str, object]]:
    blocks = [(*path.rpartition("/")[::2], block) for path, block in _blocks(document, "")]
    spaces = {space for space, _, _ in blocks if space and "*" not in space}
    if namespace is None and len(spaces) > 1:
        raise ConfigError(f"has blocks for {', '.join(sorted(spaces))}; choose with --namespace")
    if namespace is not None and spaces:
        wanted = namespace.strip("/")
        if wanted not in spaces:
            raise ConfigError(
                f"has blocks for /{', /'.join(sorted(spaces))} but the namespace is /{wanted}; "
                "write /**/NODE to fit any namespace"
            )
        blocks = [block for block in blocks if block[0] not in spaces - {wanted}]
    # The more specific block wins, wherever it stands in the file.
    for _, node, block in sorted(blocks, key=lambda b: ("*" not in b[1], b[0] in spaces)):
        if node not in (*_ALL_NODES, "*", "**"):
            raise ConfigError(f"no node is called {brief(node)}; {suggest(node, NODES)}")
        for name, value in _flatten(block, ""):
            for owner in _owners(name, value) if "*" in node else [node]:
                yield f"{owner}.{name}", value


def _owners(name: str, value: object) -> list[str]:
    if is_ros_parameter(name):
        return list(_ALL_NODES)
    known = declarations(Config)
    owners = [node for node in NODES if f"{node}.{name}" in (*known, *RETIRED)]
    if not owners:
        hint = suggest(name, (full.partition(".")[2] for full in known))
        raise ConfigError(f"{brief(name)} = {brief(value)}: no node has this parameter; {hint}")
    return owners


def _blocks(mapping: dict[str, Any], path: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, value in mapping.items():
        if key == "ros__parameters" and path and isinstance(value, dict | None):
            yield path, value or {}
        elif isinstance(value, dict) and key != "ros__parameters":
            yield from _blocks(value, f"{path}/{key.strip('/')}".strip("/"))
        else:
            raise ConfigError(
                f"{brief(f'{path}/{key}'.strip('/'))} = {brief(value)}: a parameter must "
                "stand under a node's name and then 'ros__parameters:', with two underscores"
            )


def _flatten(mapping: dict[str, Any], prefix: str) -> Iterator[tuple[str, object]]:
    for key, value in mapping.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
