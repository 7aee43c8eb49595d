"""Strays and doubles on the topics that reach the coil, with real nodes over DDS."""

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from std_msgs.msg import Float64

from powerctl_ros.config import load_config
from powerctl_ros.control.signals import Compensation, PlantState
from powerctl_ros.nodes.damper.estimator import EstimatorNode
from powerctl_ros.nodes.damper.power_controller import PowerControllerNode
from powerctl_ros.nodes.rig.pi_regulator import PiRegulatorNode
from powerctl_ros.nodes.rig.plant_sim import PlantSimNode
from powerctl_ros.recordings.messages import fill, seconds, set_time

PATIENT = {"plant_sim.guard.command_timeout": 5, "plant_sim.guard.park_rate": 20}


@pytest.fixture
def rig(probe):
    """(plant, regulator, the samples so far), running."""
    config = load_config(None, PATIENT)
    samples = probe.collect(msg.Measurement, "measurement")
    regulator = probe.add(PiRegulatorNode, config)
    probe.add(EstimatorNode, config)
    probe.add(PowerControllerNode, config)
    plant = probe.add(PlantSimNode, config)
    plant.start(arm=False)
    probe.wait_for(lambda: len(samples) > 500 and regulator.regulator.hold.sequence, "the loop")
    return plant, regulator, samples


def let_pass(probe, samples, count=600):
    goal = len(samples) + count
    probe.wait_for(lambda: len(samples) > goal, "samples")
    return samples[goal - count :]


@pytest.mark.parametrize("ahead", [0.0, 0.01])
def test_stray_commands_are_never_obeyed_and_their_sender_is_named(probe, rig, ahead):
    plant, _, samples = rig
    stray = probe.publisher(msg.Command, "command")

    def answer(sample):
        command = msg.Command(sequence=sample.sequence, voltage=0.0)
        set_time(command.header.stamp, seconds(sample.header.stamp) + ahead)
        stray.publish(command)

    probe.node.create_subscription(msg.Measurement, "measurement", answer, 10)
    assert min(sample.voltage for sample in let_pass(probe, samples)) > 0.5
    assert "/probe" in probe.diagnosis("plant_sim", "second publisher").message
    assert (plant.guard.state, plant.guard.fault) == (PlantState.ACTIVE, None)


def test_a_second_regulator_is_named_parks_nothing_and_prevents_the_next_arming(probe, rig):
    plant, _, samples = rig
    probe.add(PiRegulatorNode, load_config(None, {"pi_regulator.gravity_voltage": 9.0}))
    assert "command has a second" in probe.diagnosis("plant_sim", "second publisher").message
    assert max(sample.base_voltage for sample in let_pass(probe, samples)) < 6.0
    assert plant.guard.fault is None
    probe.call("stop")
    assert "second publisher" in probe.call("arm").message


def test_a_second_plant_is_ignored_and_named_by_those_who_listen(probe, rig):
    _, regulator, samples = rig
    stray, far_off = probe.publisher(msg.Measurement, "measurement"), msg.Measurement(position=9.0)
    set_time(far_off.header.stamp, 4e9 / 2)
    for _ in range(10):
        stray.publish(far_off)
    let_pass(probe, samples)
    for node in ("estimator", "pi_regulator"):
        assert probe.diagnosis(node, "measurement has a second publisher").level == b"\x02"
    assert 0.5 < regulator.regulator.voltage < 8.0


def test_a_stray_compensation_from_the_future_blocks_nothing(probe, rig):
    _, regulator, samples = rig
    hold, now = regulator.regulator.hold, seconds(samples[-1].header.stamp)
    stray = fill(msg.Compensation(), Compensation(now + 30, 10**6, -100, now, now + 1))
    link, before = probe.publisher(msg.Compensation, "compensation"), hold.sequence
    for _ in range(10):
        link.publish(stray)
    probe.wait_for(lambda: hold.sequence > before + 2, "the real ones")
    assert hold.sequence < 10**6
    assert probe.diagnosis("pi_regulator", "compensation has a second publisher")


def test_ones_own_regulator_is_obeyed_as_the_only_publisher(probe):
    plant = probe.add(PlantSimNode, load_config(None, PATIENT))
    own, samples = probe.publisher(msg.Command, "command"), []

    def answer(sample):
        samples.append(sample)
        own.publish(msg.Command(header=sample.header, voltage=4.1))

    probe.node.create_subscription(msg.Measurement, "measurement", answer, 1000)
    plant.start(arm=False)
    assert let_pass(probe, samples)[-1].voltage == 4.1


def test_a_reference_outside_the_travel_is_refused_and_the_last_one_stands(probe):
    node = probe.add(PiRegulatorNode)
    reference = probe.publisher(Float64, "reference")
    for value in (0.012, 10.5):
        reference.publish(Float64(data=value))
    probe.wait_for(lambda: node.get_parameter("reference").value == 0.012, "the parameter")
    assert "millimetres" in probe.set("pi_regulator", "reference", 10.5).reason
    assert node.regulator.reference == 0.012
