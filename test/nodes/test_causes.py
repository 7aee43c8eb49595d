"""A dead node, a starved host and broken stamps are each named as what they are."""

import itertools
import math
import os
import signal

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")

from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from powerctl_ros.control import DamperState
from powerctl_ros.nodes.rig.session import Session
from powerctl_ros.nodes.rig.timing import LoopTiming
from powerctl_ros.nodes.runtime.peers import Starvation
from powerctl_ros.nodes.runtime.qos import BEST_EFFORT, LATCHED, LATEST
from powerctl_ros.recordings.messages import set_time
from powerctl_ros.runs.trace import Trace
from support import ROOT

CRANE = ROOT / "test" / "data" / "b270e2e" / "crane.yaml"
KINDS = ("relay", "estimator", "power_controller")


class Crane:
    """A process for each node, and a sensor and a sender that the test plays."""

    def __init__(self, processes, probe, *words):
        self._probe, self.step, self.size = probe, 0.02, 0.0
        self.nodes = {
            kind: processes.node(kind, "--config", CRANE, *words, namespace=probe.namespace)
            for kind in KINDS
        }
        self._statuses = probe.collect(msg.DamperStatus, "damper_status", LATCHED)
        self._joints = probe.node.create_publisher(JointState, "joint_states", 10)
        self._commands = probe.publisher(TwistStamped, "command_in")
        self._time, self._count = 1.0, itertools.count()
        probe.node.create_timer(0.02, self._sample)
        self.says("resting")
        beats = probe.collect(msg.Heartbeat, "heartbeat", BEST_EFFORT)
        probe.wait_for(lambda: all([b.node for b in beats].count(k) > 6 for k in KINDS), "beats")

    def _sample(self):
        self._time += self.step
        place = self.size * math.sin(2.21 * self._time) + 1e-4 * (next(self._count) % 7)
        message = JointState(name=["load"], position=[place])
        set_time(message.header.stamp, self._time)
        self._joints.publish(message)
        self._commands.publish(TwistStamped())

    def says(self, words):
        statuses = self._statuses
        self._probe.wait_for(lambda: statuses and words in statuses[-1].detail, repr(words))
        return statuses[-1]


@pytest.mark.parametrize("victim", KINDS)
def test_the_survivors_say_who_is_gone(processes, probe, victim):
    crane = Crane(processes, probe)
    crane.nodes[victim].kill()
    assert crane.says(f"the {victim} is gone").state == DamperState.OFF
    for survivor in set(KINDS) - {victim}:
        assert probe.diagnosis(survivor, f"the {victim} is gone").level == b"\x02"


def test_a_sensor_that_is_named_by_a_ros_parameter_makes_the_job_a_machines(processes, probe):
    node = processes.node("estimator", namespace=probe.namespace, ros=("-p", "sensor:=/angle.data"))
    node.await_text("no model of the machine")
    assert node.wait(60) == 2


def test_frozen_stamps_are_named(processes, probe):
    crane = Crane(processes, probe)
    crane.step = 0.0
    assert crane.says("stamps do not advance").state == DamperState.BLIND
    crane.step = 0.02
    crane.says("resting")


def test_a_starved_estimator_is_put_down_to_its_host_by_every_node(processes, probe):
    crane = Crane(processes, probe)
    signals = itertools.cycle([signal.SIGSTOP] * 7 + [signal.SIGCONT] * 2)
    probe.node.create_timer(0.05, lambda: os.kill(crane.nodes["estimator"].pid, next(signals)))
    crane.says("the host is too busy")
    for kind in KINDS:
        assert probe.diagnosis(kind, "the host is too busy")


def test_one_long_pause_is_no_starvation_and_many_short_ones_are():
    def states(spans):
        host = Starvation()
        return [host.tick(span) or host.is_starved for span in spans]

    assert not any(states([0.1] * 20 + [5.0] + [0.11] * 100))
    starved = states([0.2] * 30 + [0.1] * 50)
    assert (starved[29], starved[-1]) == (True, False)


def test_neither_a_reference_nor_nav2s_plan_disturbs_the_supervisor(processes, probe):
    probe.node.create_publisher(Float64, "reference_in_force", LATEST).publish(Float64(data=0.0))
    probe.node.create_publisher(PoseStamped, "plan", 10)
    crane = Crane(processes, probe, "--set=estimator.swing_max=0.1")
    assert probe.node.count_publishers(f"{probe.namespace}/plan") == 1
    assert probe.node.count_subscribers(f"{probe.namespace}/plan") == 0
    crane.size = 0.3
    assert crane.says("swing_max").state == DamperState.STOPPED


@pytest.mark.parametrize("latency", [2e-4, 0.014, 0.3, 12.0])
def test_any_latency_is_reported_as_it_is(monkeypatch, latency):
    monkeypatch.setattr("time.perf_counter", lambda: 100.0)
    timing = LoopTiming()
    timing.sent(0, waited=latency)
    timing.answered(0)
    assert timing.percentiles()["latency_p99_s"] == pytest.approx(latency, rel=2e-3)


@pytest.mark.parametrize(("overruns", "warnings"), [(7466, 1), (160, 0)])
def test_a_run_with_many_overruns_warns_of_its_host(overruns, warnings):
    trace = Trace(2000.0, 0.0)
    for n in range(16_000):
        trace.add(n / 2000, 0.0, 0.0, 4.0, 0.0)
    found = Session(trace, {"overruns": overruns}, False).warnings
    assert ["this host was too busy: 7466 of 16000" in line for line in found] == [True] * warnings
