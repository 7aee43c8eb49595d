"""The supervisor in the graph, beside a robot whose sensor the test plays in its own time."""

import itertools
import json
import math
import random

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")
pytest.importorskip("rosbags")

from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64

from powerctl_ros.control import DamperState
from powerctl_ros.nodes.runtime.qos import LATCHED, LATEST
from powerctl_ros.recordings.bag import Bag
from powerctl_ros.recordings.messages import set_time
from support import ROOT

CRANE = ROOT / "test" / "data" / "89d22f6" / "crane.yaml"


def test_each_state_shows_and_enable_and_reset_work(processes, probe, powerctl, tmp_path):
    settings = ('relay.type=""', "estimator.swing_max=0.5")
    words = ("--config", CRANE, *(f"--set={item}" for item in settings), "--record=bag")
    kinds = ("estimator", "power_controller", "compensation_holder")
    run = processes.node("powerctl_nodes", *kinds, *words, namespace=probe.namespace)
    statuses = probe.collect(msg.DamperStatus, "damper_status", LATCHED)
    held = probe.collect(Float64, "held_compensation")
    joints = probe.node.create_publisher(JointState, "joint_states", 10)
    enable = probe.node.create_publisher(Bool, "enable", LATEST)
    times, noise, size = itertools.count(1.0, 0.1), random.Random(0).gauss, 0.0

    def sample():
        t = next(times)
        message = JointState(name=["load"], position=[size * math.sin(2.21 * t) + noise(0, 1e-3)])
        set_time(message.header.stamp, t)
        joints.publish(message)

    def becomes(state):
        probe.wait_for(lambda: statuses and statuses[-1].state == state, state.name)

    def pushes():
        start = len(held)
        probe.wait_for(lambda: len(held) > start + 60, "samples")
        return any(message.data for message in held[start + 30 :])

    timer = probe.node.create_timer(0.01, sample)
    becomes(DamperState.RESTING)
    size = math.nan
    assert probe.diagnosis("power_controller", "blind: the sensor gives no").level == b"\x02"
    size = 0.0
    becomes(DamperState.RESTING)
    size = 1.0
    assert probe.diagnosis("power_controller", "stopped: the swing passed").level == b"\x02"
    size, times = 0.2, itertools.count(1.0, 0.1)
    assert (pushes(), statuses[-1].state) == (False, DamperState.STOPPED)
    enable.publish(Bool(data=False))
    probe.diagnosis("compensation_holder", "disabled")
    assert probe.call("reset").success
    becomes(DamperState.OFF)
    assert not pushes()
    enable.publish(Bool(data=True))
    probe.wait_for(lambda: held[-1].data, "a push")
    timer.cancel()
    becomes(DamperState.BLIND)
    run.ctrl_c()
    assert run.wait(60) == 0
    assert all(word in run.output for word in ("blind:", "stopped:", "resumes")), run.output
    topic = f"{probe.namespace}/damper_status"
    recorded = {message.state for _, _, message in Bag(tmp_path / "bag").messages([topic])}
    assert recorded >= {DamperState.RESTING, DamperState.BLIND, DamperState.STOPPED}
    figures = json.loads(powerctl("replay", "bag", "--json")[1])
    assert figures["impulses"] > 0
