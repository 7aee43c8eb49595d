"""Live changes and odd clocks, on the damper's three nodes, with the test as their plant."""

import math

import pytest

msg = pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")
pytest.importorskip("rosbags")

from rclpy.parameter import Parameter
from rclpy.serialization import serialize_message

from powerctl_ros.analysis.replay import replay
from powerctl_ros.config import load_config
from powerctl_ros.config.declaration import values
from powerctl_ros.config.schema import CONTROLLERS
from powerctl_ros.nodes.damper.estimator import EstimatorNode
from powerctl_ros.nodes.damper.power_controller import PowerControllerNode
from powerctl_ros.nodes.rig.pi_regulator import PiRegulatorNode
from powerctl_ros.nodes.runtime.qos import LATCHED
from powerctl_ros.nodes.startup.graph import NODE_TYPES
from powerctl_ros.recordings.messages import TOPIC_TYPES, seconds, set_time
from powerctl_ros.recordings.run_bag import RunBag
from powerctl_ros.recordings.writer import BagWriter
from support.live import COIL, FIXED, LIVE, SETUPS, change_of, ringing


class Graph:
    """`sent` has every message, as (topic, bytes)."""

    def __init__(self, probe, overrides, lockstep=True):
        config = load_config(None, overrides | {"plant_sim.lockstep": True})
        self._probe, self._lockstep, self._count, self.sent = probe, lockstep, 0, []
        kinds = (EstimatorNode, PowerControllerNode, PiRegulatorNode)
        self.nodes = {kind.kind: probe.add(kind, config, self._tap) for kind in kinds}
        self.commands = probe.collect(msg.Command, "command", LATCHED)
        self.estimates = probe.collect(msg.Estimate, "estimate")
        self._samples = probe.node.create_publisher(msg.Measurement, "measurement", LATCHED)
        probe.diagnosis("estimator", "")  # by then the nodes have found each other

    def feed(self, samples, answered=True):
        for t, y in samples:
            before = len(self.commands)
            sample = msg.Measurement(sequence=self._count, lockstep=self._lockstep, position=y)
            sample.voltage = sample.base_voltage = 4.0339
            if self.commands:
                sample.voltage += self.commands[-1].compensation
            set_time(sample.header.stamp, t)
            self._count += 1
            self._tap("measurement", sample)
            self._samples.publish(sample)
            if answered:
                self._probe.wait_for(lambda before=before: self.commands[before:], "a command")

    def set(self, name, value):
        node, _, own = name.partition(".")
        return self.nodes[node].set_parameters([Parameter(own, value=value)])[0]

    def recorded(self, path):
        writer = BagWriter(path)
        for number, (topic, data) in enumerate(self.sent):
            writer.write(topic, number, data)
        writer.close()
        return RunBag(path).load()

    def _tap(self, topic, message):
        if topic in TOPIC_TYPES:
            data = message if isinstance(message, bytes) else serialize_message(message)
            self.sent.append((topic, data))


@pytest.mark.parametrize("setup", SETUPS)
def test_each_live_change_has_the_effect_on_the_nodes_that_it_has_offline(probe, tmp_path, setup):
    names = [n for n in LIVE if change_of(n)[0] == setup and n != "estimator.publish_rate"]
    graph, samples = Graph(probe, SETUPS[setup]), iter(ringing(100))
    graph.feed(next(samples) for _ in range(400))
    for name in names:
        for value in reversed(change_of(name)[2:]):
            assert graph.set(name, value).successful
            graph.feed(next(samples) for _ in range(110))
    run = graph.recorded(tmp_path / "bag")
    assert replay(run).difference == replay(run, None, {"plant_sim.seed": 1}).difference == 0.0
    for name in names:
        assert replay(run, None, {name: change_of(name)[2]}).difference > 1e-6, name


def test_the_rate_of_the_estimate_changes_live(probe):
    graph, samples = Graph(probe, {}), ringing(11)
    graph.feed(samples[:400])
    assert graph.set("estimator.publish_rate", 2.0).successful
    graph.feed(samples[400:800])
    times = [seconds(estimate.header.stamp) for estimate in graph.estimates]
    assert sum(t < 2 for t in times) > 30
    assert 3 <= sum(t > 2 for t in times) <= 5


def test_each_node_follows_the_live_changes_of_the_others(probe):
    graph, samples = Graph(probe, {}), iter(ringing(100))
    changes = {"pi_regulator.kp": 70.0, "power_controller.delay": 0.01}
    assert all(graph.set(*change).successful for change in changes.items())
    graph.feed(next(samples) for _ in range(200))
    for node in CONTROLLERS:
        assert values(graph.nodes[node].config).items() >= changes.items()
    assert graph.nodes["estimator"].observer.filter.prior.delay > 0.01


def test_every_other_parameter_is_refused_by_name(probe):
    config = load_config(None, COIL | {"relay.type": "Float64"})
    nodes = {kind.kind: probe.add(kind, config) for kind in NODE_TYPES}
    for name in FIXED:
        node, _, own = name.partition(".")
        (result,) = nodes[node].set_parameters([Parameter(own, value=123.0)])
        assert not result.successful, name
        assert own in result.reason, name


@pytest.mark.parametrize("shift", [-5.0, 1e6, 0.0], ids=["back", "ahead", "paused"])
def test_the_pushes_resume_after_time_has_jumped_or_paused(probe, shift):
    graph, samples = Graph(probe, {}, lockstep=False), [(t + 5, y) for t, y in ringing(8)]
    graph.feed(samples)
    graph.feed([samples[-1]] * 20, answered=False)
    start, offset = len(graph.commands), shift or samples[-1][0] - 4.995
    later = [(t + offset, y) for t, y in samples]
    graph.feed(later[:2], answered=False)
    graph.feed(later[2:])
    assert any(command.compensation for command in graph.commands[start + 300 :])
    assert seconds(graph.estimates[-1].header.stamp) == pytest.approx(later[-1][0], abs=0.5)
    assert all(math.isfinite(command.voltage) for command in graph.commands)
