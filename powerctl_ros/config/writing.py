"""A `Config` as a commented ROS parameter file."""

import json
from collections.abc import Iterable

from .declaration import declarations, values
from .schema import NODES, Config


def format_value(value: object) -> str:
    """A value spelt so that ROS and every YAML reader agree on its type."""
    if isinstance(value, tuple):
        return "[" + ", ".join(format_value(item) for item in value) + "]"
    if isinstance(value, float):
        text = repr(value)
        return text if "." in text else text.replace("e", ".0e")
    return json.dumps(value, ensure_ascii=False)


def format_config(
    config: Config, heading: str, nodes: Iterable[str] = NODES, unused: tuple[str, ...] = ()
) -> str:
    """The whole parameter file for `nodes`, under a comment `heading`.

    The nodes and parameters in `unused` are left out, but for those that are not at their default.
    """
    defaults, lines = values(Config()), [f"# {line}".rstrip() for line in heading.splitlines()]
    for node in dict.fromkeys([*nodes, *(owner for owner, _, _ in config.ros_parameters)]):
        block = getattr(config, node, None)
        written = {
            name: value
            for name, value in (values(block).items() if block else ())
            if value != defaults[f"{node}.{name}"] or not {node, f"{node}.{name}"} & set(unused)
        }
        of_ros = {name: value for owner, name, value in config.ros_parameters if owner == node}
        lines += ["", f"/**/{node}:", "  ros__parameters:"] if written or of_ros else []
        for name, value in written.items():
            declaration = declarations(type(block))[name]
            unit = f" [{declaration.unit}]" if declaration.unit else ""
            choices = f" ({', '.join(declaration.choices)})" if declaration.choices else ""
            # ROS cannot read an empty list.
            off = "# " if value == () else ""
            lines.append(f"    # {declaration.meaning}{unit}{choices}")
            lines.append(f"    {off}{name}: {format_value(value)}")
        lines += [f"    {name}: {format_value(value)}" for name, value in of_ros.items()]
    return "\n".join(lines) + "\n"
