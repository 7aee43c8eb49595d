"""A `Plan` as launch actions. The launch files call this and nothing else."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from powerctl_ros.config.declaration import Declaration

from .plan import EXECUTABLE, Plan, recording_qos

# Lowering from 10 V at the slowest park_rate takes 20 s; launch would escalate after 5.
_PARK_TIMEOUT = "25"


def describe(
    arguments: Mapping[str, Declaration], make_plan: Callable[[Mapping[str, str], str], Plan]
) -> LaunchDescription:
    """Declare `arguments`, and start what `make_plan` makes of them."""

    def start(context: Any) -> list[Any]:
        given = context.launch_configurations
        return _actions(make_plan(given, given.get("ros_namespace", "")))

    declared = [
        DeclareLaunchArgument(
            name,
            default_value=str(item.default).lower(),
            description=item.meaning,
            choices=list(item.choices) or None,
        )
        for name, item in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _actions(plan: Plan) -> list[Any]:
    ending = [Shutdown()] * plan.required
    essential = len(plan.processes) - plan.expendable
    actions = [
        Node(
            package="powerctl_ros",
            executable=EXECUTABLE,
            exec_name=arguments[0] if len(plan.processes) > 1 else "powerctl",
            namespace=plan.namespaces[index] if plan.namespaces else plan.namespace,
            arguments=arguments,
            ros_arguments=["-p", "use_sim_time:=true"] if plan.use_sim_time else None,
            remappings=plan.remappings,
            output="screen",
            sigterm_timeout=_PARK_TIMEOUT,
            on_exit=ending if ending and index < essential else None,  # launch raises on []
        )
        for index, arguments in enumerate(plan.processes)
    ]
    if command := plan.bag_command:
        cleanup = []
        if command[2] == "record":
            with tempfile.NamedTemporaryFile("w", suffix="_qos.yaml", delete=False) as file:
                yaml.safe_dump(recording_qos(*plan.recorded), file)
            command = [*command, "--qos-profile-overrides-path", file.name]
            cleanup = [OpaqueFunction(function=lambda _: Path(file.name).unlink(missing_ok=True))]
        on_exit = [*cleanup, *ending] or None
        actions.append(ExecuteProcess(cmd=command, output="screen", on_exit=on_exit))
    return actions
