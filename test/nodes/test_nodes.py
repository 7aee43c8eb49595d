"""Single nodes, in this process, with the real messages."""

import itertools
import math
import sys

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from powerctl_ros.config import load_config
from powerctl_ros.control.signals import Compensation
from powerctl_ros.nodes.damper.estimator import EstimatorNode
from powerctl_ros.nodes.external.compensation_holder import CompensationHolderNode
from powerctl_ros.nodes.rig.pi_regulator import PiRegulatorNode
from powerctl_ros.recordings.messages import fill, set_time
from support.live import COIL


def sample(t, position, sequence=0):
    message = msg.Measurement(position=position, sequence=sequence)
    set_time(message.header.stamp, t)
    return message


@pytest.mark.parametrize(
    ("value", "expected"), [(50, 50.0), ("5e-06", 5e-6), ("1e6", 1e6), (2.5, 2.5)]
)
def test_a_number_is_the_same_float_at_the_start_and_live(probe, value, expected):
    node = probe.add(PiRegulatorNode, parameter_overrides=[Parameter("ki", value=value)])
    assert probe.set("pi_regulator", "kp", value).successful
    assert node.regulator.config.kp == node.regulator.config.ki == expected
    assert type(node.get_parameter("kp").value) is float


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("kp", -1.0, "out of range"),
        ("kp", "fast", "must be a number"),
        ("voltage_max", 5.0, "read-only"),
        ("kpp", 1.0, "undeclared"),
    ],
)
def test_a_live_change_that_cannot_take_effect_is_refused_with_the_reason(
    probe, name, value, reason
):
    node = probe.add(PiRegulatorNode)
    result = probe.set("pi_regulator", name, value)
    assert not result.successful
    assert reason in result.reason
    assert node.regulator.config == load_config().pi_regulator


def test_parameters_have_descriptors_with_units_and_ranges(probe):
    descriptor = probe.add(PiRegulatorNode).describe_parameter("kp")
    assert "[V/m]" in descriptor.description
    assert (descriptor.type, descriptor.floating_point_range[0].to_value) == (
        Parameter.Type.DOUBLE.value,
        1e6,
    )


def test_limits_resets_and_bad_samples_work_with_the_real_messages(probe):
    probe.add(
        PiRegulatorNode,
        load_config(None, {"pi_regulator.voltage_min": 0, "pi_regulator.voltage_max": 9}),
    )
    commands, publisher = (
        probe.collect(msg.Command, "command"),
        probe.publisher(msg.Measurement, "measurement"),
    )
    inputs = [(10.0, -1.0), (11.0, math.nan), (12.0, 1.0), (12.0, 0.0), (10.0, 0.0105)]
    for sequence, (t, y) in enumerate(inputs):
        publisher.publish(sample(t, y, 2 * sequence))
    probe.wait_for(lambda: len(commands) == 3, "commands")
    assert [(c.voltage, c.saturated) for c in commands] == [
        (9.0, True),
        (0.0, True),
        (4.0339, False),
    ]
    values = {pair.key: pair.value for pair in probe.diagnosis("pi_regulator", "").values}
    assert (values["lost_samples"], values["rejected_samples"]) == ("4", "2")


def test_samples_that_were_recorded_in_lockstep_are_all_answered(probe):
    probe.add(PiRegulatorNode)
    commands = probe.collect(msg.Command, "command")
    player = probe.publisher(msg.Measurement, "measurement")
    for sequence in range(4):
        (message := sample(float(sequence), 0.01, sequence)).lockstep = True
        player.publish(message)
    probe.wait_for(lambda: len(commands) >= 3, "commands")
    assert [command.sequence for command in commands] == [0, 1, 2]


_FIRST_LOG_LINE = """
import cProfile, pstats, rclpy
from powerctl_ros.nodes.damper.power_controller import PowerControllerNode
rclpy.init()
logger = PowerControllerNode().get_logger()
with cProfile.Profile() as profile:
    logger.warning("in mid-run")
print("calls:", pstats.Stats(profile).total_calls)
"""


def test_the_first_log_line_of_a_process_is_too_cheap_to_stall_the_loop(processes, probe, tmp_path):
    (tmp_path / "log.py").write_text(_FIRST_LOG_LINE)
    run = processes.start(sys.executable, "log.py", "--ros-args", "-r", f"__ns:={probe.namespace}")
    assert run.wait(90) == 0, run.output
    assert "in mid-run" in run.output
    assert int(run.output.partition("calls:")[2].split()[0]) < 10_000


def test_standard_qos_overrides_apply(probe):
    name = f"pi_regulator.qos_overrides.{probe.namespace}/command.publisher.reliability"
    node = probe.add(PiRegulatorNode, load_config(None, {name: "best_effort"}))
    (publisher,) = (item for item in node.publishers if item.topic_name.endswith("/command"))
    assert publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT


INPUTS = {
    "": ("measurement", lambda n: sample(float(n), 0.25)),
    "position.data": ("position", lambda n: Float64(data=0.25)),
    "joint_states.position.load": (
        "joint_states",
        lambda n: JointState(name=["load"], position=[0.25]),
    ),
}


@pytest.mark.parametrize("reliability", [ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT])
@pytest.mark.parametrize("source", INPUTS)
def test_each_kind_of_input_feeds_the_estimator(probe, source, reliability):
    probe.add(EstimatorNode, load_config(None, COIL | {"estimator.sensor": source}))
    (topic, make), numbers = INPUTS[source], itertools.count(1)
    estimates = probe.collect(msg.Estimate, "estimate")
    qos = QoSProfile(depth=10, reliability=reliability)
    publisher = probe.node.create_publisher(type(make(0)), topic, qos)
    probe.wait_for(
        lambda: publisher.publish(make(next(numbers))) or len(estimates) > 2, "estimates"
    )
    assert estimates[-1].header.stamp.sec > (1e9 if source else 0)


def test_a_node_takes_its_own_dump_back(probe):
    node = probe.add(PiRegulatorNode)
    dump = list(node.get_parameters_by_prefix("").values())
    assert [result.reason for result in node.set_parameters(dump) if not result.successful] == []


def test_a_node_with_no_input_warns_on_the_console(processes, probe):
    processes.node("estimator", namespace=probe.namespace).await_text("waiting for /test_")


def test_an_old_ros_is_refused_in_one_line(powerctl, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    status, _, error = powerctl("run")
    assert status == 2
    assert error.count("\n") == 1
    assert "Jazzy or later" in error


@pytest.mark.parametrize("cause", ["silence", "no position"])
def test_the_held_compensation_goes_to_zero_when_the_samples_stop(probe, monkeypatch, cause):
    if cause == "no position":
        monkeypatch.setattr(CompensationHolderNode, "_watch", lambda _: None)
    probe.add(CompensationHolderNode, load_config(None, COIL))
    held, samples = (
        probe.collect(Float64, "held_compensation"),
        probe.publisher(msg.Measurement, "measurement"),
    )
    link, times = probe.publisher(msg.Compensation, "compensation"), iter(range(1, 10_000))

    def applied():
        link.publish(fill(msg.Compensation(), Compensation(0.0, 1, 0.7, 0.5, 1e6)))
        samples.publish(sample(float(next(times)), 0.0))
        return any(message.data == 0.7 for message in held)

    probe.wait_for(applied, "the compensation")
    now = float(next(times))

    def ended():
        if cause == "no position":
            following = Compensation(now, 2, -0.7, now, 1e6)
            link.publish(fill(msg.Compensation(), following))
            samples.publish(sample(now + 1, math.nan))
        return held[-1].data == 0.0

    probe.wait_for(ended, "zero")


def test_the_estimator_is_idle_until_a_holder_tells_of_the_pushes(probe):
    config = load_config(None, COIL | {"estimator.sensor": "position.data"})
    probe.add(EstimatorNode, config)
    sensor = probe.node.create_publisher(Float64, "position", 10)
    probe.node.create_timer(0.01, lambda: sensor.publish(Float64(data=0.25)))
    assert probe.diagnosis("estimator", "start a compensation_holder").level == b"\x01"
    probe.add(CompensationHolderNode, config)
    assert probe.diagnosis("estimator", "no oscillation").level == b"\x00"
