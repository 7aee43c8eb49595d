"""The controller manager drives a simulated machine, and the damper damps it.

For your own robot, copy this folder, put your hardware in robot.urdf, and drop `machine`.
"""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.conditions import IfCondition
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

HERE = Path(__file__).parent
# The controllers, with the one next to the hardware first, and the simulated machine.
EXAMPLES = {
    "velocity": ("velocity_controller", "crane_angle --follow={}.velocity.trolley"),
    "diff_drive": ("diff_drive_controller", "crane --follow={}.velocity.left_wheel --gear=0.1"),
    "trajectory": ("adder trajectory_controller", "joint --follow={}.position.shoulder"),
}


def start(context: LaunchContext) -> list[object]:
    given = context.launch_configurations
    controllers, words = EXAMPLES[given["controller"]]
    space, sim_time = f"/{given['namespace'].strip('/')}", given["use_sim_time"] == "true"
    inside, parameters = space.rstrip("/"), str(HERE / "controllers.yaml")

    def node(package: str, executable: str, *own: object, **options: object) -> Node:
        both = [*own, {"use_sim_time": sim_time}]
        return Node(
            package=package, executable=executable, namespace=space, parameters=both, **options
        )

    description = {"robot_description": (HERE / "robot.urdf").read_text()}
    spawned = ["joint_state_broadcaster", *controllers.split(), "--param-file", parameters]
    spawned += ["--activate-as-group"]  # many arms refuse a switch of one joint alone
    spawned += ["--switch-timeout", "60"]  # simulated time starts only with the machine
    machine = ["powerctl", "machine", *words.format(f"{inside}/joint_states").split()]
    machine += [f"--namespace={inside}/machine", f"--speed={given['speed']}"]
    # It also sees `namespace`, `use_sim_time`, and whatever else is given here, such as `record`.
    damper = IncludeLaunchDescription(
        PathJoinSubstitution([FindPackageShare("powerctl_ros"), "launch", "powerctl.launch.py"]),
        launch_arguments={
            "plant": "external",
            "config": given["config"] or str(HERE / f"{given['controller']}.yaml"),
        }.items(),
    )
    return [
        node("robot_state_publisher", "robot_state_publisher", description),
        node("controller_manager", "ros2_control_node", parameters),
        Node(
            package="controller_manager", executable="spawner", namespace=space, arguments=spawned
        ),
        ExecuteProcess(cmd=machine + ["--clock"] * sim_time, name="machine", output="screen"),
        GroupAction([damper], condition=IfCondition(given["damper"])),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("controller", "velocity", "Which controller moves which machine", list(EXAMPLES)),
        ("damper", "true", "false leaves the damper out, as for identify", ["true", "false"]),
        ("config", "", "The damper's parameter file; the example's own if empty", None),
        ("namespace", "", "Namespace of the whole robot", None),
        ("use_sim_time", "false", "Run on the machine's /clock", ["true", "false"]),
        ("speed", "1", "Times real time; any other needs use_sim_time", None),
    ]
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning, choices=choices)
        for name, default, meaning, choices in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
