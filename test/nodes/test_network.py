"""The real coil is armed from this host only, unless the launch is told otherwise."""

import pytest

from powerctl_ros.nodes.startup.network import discovery_for, reach
from powerctl_ros.nodes.startup.plan import plan_launch

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


@pytest.mark.parametrize(
    ("network", "before", "after", "words"),
    [
        ("host", None, "LOCALHOST", "this host only"),
        ("host", "SUBNET", "LOCALHOST", "this host only"),  # as an installed ROS sets it
        ("host", "OFF", "OFF", "this host only"),
        ("subnet", "SUBNET", "SUBNET", "any ROS 2 program"),
        ("subnet", "LOCALHOST", "LOCALHOST", "this host only"),
    ],
)
def test_the_range_is_narrowed_and_never_widened(network, before, after, words):
    environment = {RANGE: before} if before else {}
    environment |= discovery_for(network, environment)
    assert environment[RANGE] == after
    assert words in reach(environment)


@pytest.mark.parametrize(("given", "network"), [({}, "host"), ({"network": "subnet"}, "subnet")])
def test_every_process_of_the_real_rig_is_told(given, network):
    plan = plan_launch({"plant": "hardware", "composed": "false"} | given)
    assert [words[words.index("--network") + 1] for words in plan.processes] == [network] * 4


def test_the_driver_narrows_the_range_before_ros_starts(monkeypatch):
    pytest.importorskip("powerctl_ros.msg", reason="needs ROS 2 and the built messages")
    import os

    from powerctl_ros.config import ConfigError, load_config
    from powerctl_ros.nodes.startup import graph

    def refuse(**_):  # so that nothing could reach the subnet, were this test to fail
        raise RuntimeError(os.environ[RANGE])

    monkeypatch.setenv(RANGE, "SUBNET")
    monkeypatch.setattr(graph.rclpy, "init", refuse)
    with pytest.raises(ConfigError, match="LOCALHOST"):
        graph.open_graph(load_config("hardware"), ["voice_coil_driver"]).__enter__()
