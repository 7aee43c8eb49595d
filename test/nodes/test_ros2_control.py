"""examples/ros2_control, on the real controller manager, controllers and rosbag2."""

import json
import shutil

import numpy as np
import pytest

pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")
pytest.importorskip("mujoco")

from ament_index_python import get_packages_with_prefixes, get_resources

_NEEDS = {
    *("ros2launch", "ros2controlcli", "rosbag2_py", "robot_state_publisher", "controller_manager"),
    *("joint_state_broadcaster", "forward_command_controller"),
    *("diff_drive_controller", "joint_trajectory_controller"),
}
if missing := sorted(_NEEDS - get_packages_with_prefixes().keys()):
    pytest.skip(f"needs a ROS 2 installation with {', '.join(missing)}", allow_module_level=True)
if "powerctl_ros" not in get_resources("controller_interface__pluginlib__plugin"):
    pytest.skip("the adder was not built for this ros2_control", allow_module_level=True)

from action_msgs.msg import GoalStatus
from controller_manager_msgs.srv import SwitchController
from rclpy.duration import Duration
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from support import ROOT
from support.managed import DiffDrive, Trajectory, Velocity, trajectory

# The cranes run in real time.
pytestmark = pytest.mark.timeout(400)
# In real time the joint needs most of two cores, which a busy machine does not have.
SLOW = "use_sim_time:=true", "speed:=0.25"
OTHER = """/**/other:
  ros__parameters:
    type: forward_command_controller/ForwardCommandController
    joints: [shoulder]
    interface_name: position
"""


def switch(probe, on=(), off=()):
    request = {"activate_controllers": on, "deactivate_controllers": off, "strictness": 2}
    assert probe.call("controller_manager/switch_controller", SwitchController, **request).ok


@pytest.mark.parametrize(("kind", "words"), [(Velocity, ()), (DiffDrive, ()), (Trajectory, SLOW)])
def test_a_move_is_damped_outlives_the_estimator_and_replays_exactly(
    processes, probe, powerctl, kind, words
):
    robot = kind(processes, probe, "record:=bag", *words)
    assert robot.share_left(robot.move) <= 0.05

    robot.await_push(robot.stand)
    robot.kill_estimator()
    robot.wait(robot.period, robot.stand)
    assert robot.drive == pytest.approx(getattr(robot, "target", 0.0), abs=1e-12)
    robot.follow(0.25)
    robot.wait(0.1)
    assert robot.drive == pytest.approx(0.25, abs=1e-12)

    robot.end()
    figures = json.loads(powerctl("replay", "bag", "--json")[1])
    assert (figures["max_voltage_difference_v"], figures["warnings"]) == (0.0, [])
    assert figures["compared_commands"] > 20


def test_a_goal_is_cancelled_and_the_joint_comes_to_rest_there(processes, probe):
    robot = Trajectory(processes, probe, *SLOW)
    goal = robot.goal(0.9, 3.0)
    robot.wait(0.5)
    robot.await_push()
    robot.result(goal.cancel_goal_async())
    assert robot.result(goal.get_result_async()).status == GoalStatus.STATUS_CANCELED
    place, ringing = robot.drive, robot.wait(robot.period)
    # A kick and a hard stop in one trial can cost the supervisor two looks, of three periods each.
    robot.wait(15 * robot.period)
    assert robot.wait(robot.period) < 0.05 * ringing
    assert place < 0.8
    assert robot.drive == pytest.approx(place, abs=0.025)


def test_windows_such_as_servo_sends_are_damped_behind_the_trajectory_controller(processes, probe):
    robot = Trajectory(processes, probe, *SLOW)
    windows = probe.publisher(JointTrajectory, "trajectory_controller/joint_trajectory")
    height, seconds, _ = robot.machine.move

    def jog():
        """Each window goes on from the last, and reaches 0.1 s ahead."""
        start, began = robot.target, robot.now
        robot.target = end = 0.0 if start else height

        def send():
            k = int((robot.now - began).nanoseconds / 1e9 / 0.025)
            shares = (min(max((k + n - 4) * 0.025 / seconds, 0), 1) for n in range(6))
            window = trajectory(
                *((n * 0.025, start + share * (end - start)) for n, share in enumerate(shares))
            )
            window.header.stamp = (began + Duration(seconds=k * 0.025)).to_msg()
            windows.publish(window)

        robot.wait(seconds + 0.1, send)

    assert robot.share_left(jog) <= 0.05
    assert robot.drive == pytest.approx(robot.target, abs=1e-3)


@pytest.mark.parametrize("ended", [["trajectory_controller"], ["trajectory_controller", "adder"]])
def test_a_controller_that_is_switched_off_leaves_no_push(processes, probe, ended):
    robot = Trajectory(processes, probe, *SLOW)
    robot.follow(0.25)
    robot.await_push()
    switch(probe, off=ended)
    probe.diagnosis("estimator", "activate the adder")
    assert robot.drive == 0.25
    switch(probe, on=ended)
    robot.await_push()
    assert robot.drive == pytest.approx(0.25, abs=0.0101)


def test_a_restart_of_the_trajectory_controller_neither_freezes_the_joint_nor_lets_it_jump(
    processes, probe
):
    robot, ours = Trajectory(processes, probe, *SLOW), ["trajectory_controller", "adder"]
    states = probe.collect(JointState, "joint_states")
    robot.follow(0.25)
    switch(probe, on=ours[:1], off=ours[:1])
    robot.follow(0.75)
    robot.wait(0.1)
    assert robot.drive == pytest.approx(0.75, abs=0.0101)
    switch(probe, off=ours)
    switch(probe, on=ours)  # the manual's way to have the pushes back
    robot.await_push()
    switch(probe, off=ours)
    robot.wait(0.1)
    places = [state.position[state.name.index("shoulder")] for state in states]
    assert places[-1] == 0.75
    assert np.abs(np.diff(places)).max() < 0.05


def test_the_adder_and_its_controller_are_switched_as_a_group_in_either_order(processes, probe):
    robot, ours = Trajectory(processes, probe, *SLOW), ["adder", "trajectory_controller"]
    manager = "-c", f"{probe.namespace}/controller_manager"
    for place, names in ((0.1, ours), (0.2, ours[::-1])):
        robot.follow(place)
        for action in ("--deactivate", "--activate"):
            words = ("ros2", "control", "switch_controllers", "--strict", *manager, action, *names)
            command = processes.start(*words)
            probe.wait_for(lambda command=command: command.poll() is not None, action)
            assert command.returncode == 0, command.output
        robot.await_push()
        assert robot.drive == pytest.approx(place, abs=0.0201)


def test_the_adder_reports_what_the_manager_has_let_through(processes, probe, tmp_path):
    copy = shutil.copytree(ROOT / "examples" / "ros2_control", tmp_path / "copy")
    for name, old, new in (
        (
            "controllers.yaml",
            "update_rate: 100",
            "update_rate: 100\n    enforce_command_limits: true",
        ),
        ("robot.urdf", 'upper="1"', 'upper="0.25"'),
    ):
        (copy / name).write_text((copy / name).read_text().replace(old, new))
    robot = Trajectory(processes, probe, *SLOW, file=[copy / "ros2_control.launch.py"])
    robot.follow(0.25)
    start = len(robot.applied)
    robot.await_push()
    robot.wait(2 * robot.period)
    assert max(item.voltage for item in robot.applied[start:]) == 0.25
    assert max(item.compensation for item in robot.applied[start + 10 :]) == 0.0


def test_the_joint_stays_where_another_controller_has_left_it(processes, probe, tmp_path):
    robot, ours = Trajectory(processes, probe, *SLOW), ["trajectory_controller", "adder"]
    (tmp_path / "other.yaml").write_text(OTHER)
    spawn = ("ros2", "run", "controller_manager", "spawner", "other", "--inactive", "-p")
    words = (tmp_path / "other.yaml", "-c", f"{probe.namespace}/controller_manager")
    spawner = processes.start(*spawn, *words)
    robot.follow(0.25)
    probe.wait_for(lambda: spawner.poll() == 0, "the other controller")
    switch(probe, on=["other"], off=ours)
    commands = probe.publisher(Float64MultiArray, "other/commands")
    robot.wait(0.5, lambda: commands.publish(Float64MultiArray(data=[0.4])))
    before = len(robot.applied)
    switch(probe, on=ours, off=["other"])
    robot.wait(1.0)
    references = [item.voltage - item.compensation for item in robot.applied[before:]]
    assert (min(references), max(references)) == pytest.approx((0.4, 0.4))


@pytest.mark.parametrize("stamped", [True, False])
def test_a_base_whose_sender_dies_stops_in_time_though_it_is_being_pushed(
    processes, probe, stamped
):
    robot = DiffDrive(processes, probe)
    robot.stamped = stamped
    robot.follow(0.5)
    robot.await_push(lambda: robot.send(0.5))
    robot.wait(0.7)
    assert robot.drive == 0.0
    assert robot.wait(1.0) > 0.01
    assert robot.drive == 0.0


def test_a_relay_that_repeats_for_ever_gives_way_to_a_goal(processes, probe, tmp_path):
    """In a copy of the example, as a user would make it."""
    copy = shutil.copytree(ROOT / "examples" / "ros2_control", tmp_path / "copy")
    for name, old, new in (
        ("controllers.yaml", "[adder/shoulder]", "[shoulder]"),
        ("ros2_control.launch.py", '"adder trajectory', '"trajectory'),
        ("trajectory.yaml", '"adder"', '"JointTrajectory"\n    field: shoulder\n    timeout: 0.0'),
    ):
        (copy / name).write_text((copy / name).read_text().replace(old, new))
    output = "set:=relay.output_topic=trajectory_controller/joint_trajectory"
    robot = Trajectory(processes, probe, output, *SLOW, file=[copy / "ros2_control.launch.py"])
    probe.publisher(JointTrajectory, "command_in").publish(trajectory((0.0, 0.0)))
    robot.wait(2.0)
    probe.wait_for(lambda: robot.wait(0.5) < 1e-4, "rest")
    robot.follow(0.15, 0.375)
    robot.wait(1.0)
    assert robot.drive == 0.15
    assert "a repeat can replace a planned move" in robot.launch.output
