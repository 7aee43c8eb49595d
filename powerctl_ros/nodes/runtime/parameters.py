"""A node's block of the configuration, as ROS parameters."""

import array
import contextlib
import difflib
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.declaration import Declaration, declarations, to_number, values
from powerctl_ros.config.loading import is_ros_parameter, with_overrides
from powerctl_ros.config.migrations import RETIRED
from powerctl_ros.config.yaml_text import parse_yaml


class Parameters:
    """Declares the parameters of the block `kind`, and keeps `config` equal to them.

    A live change takes effect through `on_change`, or is refused with the rule it breaks.
    """

    def __init__(
        self, node: Node, kind: str, config: Config, on_change: Callable[[Config], None]
    ) -> None:
        self._kind, self._on_change = kind, on_change
        self._declared = declarations(type(getattr(config, kind)))
        self.config = config
        current = values(getattr(self.config, kind))
        node.declare_parameters(
            "",
            [
                (name, _for_ros(current[name]), _describe(item))
                for name, item in self._declared.items()
            ],
            ignore_override=True,
        )
        node.add_pre_set_parameters_callback(self._convert)
        node.add_on_set_parameters_callback(self._judge)
        node.add_post_set_parameters_callback(self._apply)

    def _convert(self, parameters: list[Parameter]) -> list[Parameter]:
        """Turn 50 and "1e6" into the floats that were meant. `_judge` reports what is left."""
        converted = []
        for parameter in parameters:
            try:
                value = self._declared[parameter.name].check(parameter.name, parameter.value)
                converted.append(Parameter(parameter.name, value=_for_ros(value)))
            except (KeyError, ConfigError):
                converted.append(parameter)
        return converted

    def _changed(self, parameters: list[Parameter]) -> Config:
        ours = (item for item in parameters if item.name in self._declared)
        return with_overrides(
            self.config, {f"{self._kind}.{item.name}": item.value for item in ours}
        )

    def _judge(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._changed(parameters)
        except ConfigError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, parameters: list[Parameter]) -> None:
        if any(item.name in self._declared for item in parameters):
            self.config = self._changed(parameters)
            self._on_change(self.config)


def with_ros_overrides(node: Node, kind: str, config: Config) -> Config:
    """`config` with what ROS has been told of the parameters of the block `kind`."""
    overrides, declared = {}, declarations(type(getattr(config, kind)))
    anyones = {name.partition(".")[2] for name in declarations(Config)}
    # rclpy has no public view of the overrides that nothing has declared.
    for name, parameter in node._parameter_overrides.items():
        if is_ros_parameter(name) or (name in anyones and name not in declared):
            continue
        if f"{kind}.{name}" in RETIRED or difflib.get_close_matches(name, declared, cutoff=0.65):
            overrides[f"{kind}.{name}"] = parameter.value
        else:
            # A stack may set a parameter for all its nodes at once.
            node.get_logger().warning(f"{name} is no parameter of {kind}; it is ignored")
    return with_overrides(config, overrides)


def is_fixed_at(node: Node, parameter: Parameter) -> bool:
    """Whether `parameter` is read-only, and has this value already."""
    name = parameter.name
    if not (node.has_parameter(name) and node.describe_parameter(name).read_only):
        return False

    def plain(value: Any) -> Any:
        # `ros2 param load` passes some numbers and lists as text, and an empty list as nothing.
        if isinstance(value, str) and (value.startswith("[") or to_number(value) is not None):
            with contextlib.suppress(ConfigError):
                value = parse_yaml(value, name) if value.startswith("[") else to_number(value)
        if isinstance(value, list | array.array):
            return [plain(item) for item in value] or None
        return None if value == "" else value

    return bool(plain(parameter.value) == plain(node.get_parameter(name).value))


def _for_ros(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _describe(declaration: Declaration) -> ParameterDescriptor:
    unit = f" [{declaration.unit}]" if declaration.unit else ""
    # Dynamic typing only lets a wrong type reach our own check, whose message names the rule.
    descriptor = ParameterDescriptor(
        description=declaration.meaning + unit,
        additional_constraints=declaration.rule,
        read_only=not declaration.live,
        dynamic_typing=True,
    )
    low, high = declaration.low, declaration.high
    if low is not None and high is not None:
        if isinstance(declaration.default, int):
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
        else:
            span = FloatingPointRange(from_value=float(low), to_value=float(high))
            descriptor.floating_point_range = [span]
    return descriptor
