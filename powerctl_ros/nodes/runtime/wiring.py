"""Mistakes of wiring, which ROS answers with silence. Each function gives a sentence, or None."""

from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSCompatibility, qos_check_compatible


def _name(end: Any) -> str:
    return f"{end.node_namespace.rstrip('/')}/{end.node_name}"


def second_publisher(node: Node, topic: str) -> str | None:
    """Names the publishers of `topic`, if it has more than one."""
    name = node.resolve_topic_name(topic)
    if node.count_publishers(name) < 2:
        return None
    nodes = sorted(map(_name, node.get_publishers_info_by_topic(name)))
    return (
        f"{name} has a second publisher ({', '.join(nodes)}); end one, or give it another "
        "namespace (a killed node stays listed for about 20 s)"
    )


def mismatch(node: Node, end: Any, other_type: str = "") -> str | None:
    """Names a peer of our publisher or subscription `end` that has another type, or an unfit QoS.

    `other_type` is the remedy for the first.
    """
    sends, topic = isinstance(end, Publisher), end.topic_name
    ours = f"{end.msg_type.__module__.partition('.')[0]}/msg/{end.msg_type.__name__}"
    ends = node.get_publishers_info_by_topic(topic), node.get_subscriptions_info_by_topic(topic)
    # The graph spells "no deadline" in another way than our own profile, which would not match.
    own = [item for item in ends[not sends] if _name(item) == node.get_fully_qualified_name()]
    for peer in ends[sends]:
        does = f"{_name(peer)} {'reads' if sends else 'publishes'} {topic}"
        if peer.topic_type != ours:
            remedy = other_type or "change that node's"
            return f"wrong type: {does} as {peer.topic_type}, and not as {ours}; {remedy}"
        reasons = [_unfit(item, peer) if sends else _unfit(peer, item) for item in own]
        if reasons and all(reasons):
            role = "publisher" if sends else "subscription"
            return (
                f"QoS mismatch: {does} ({reasons[0]}); "
                f"change it there, or set qos_overrides.{topic}.{role} here"
            )
    return None


def _unfit(publisher: Any, subscription: Any) -> str:
    verdict, reason = qos_check_compatible(publisher.qos_profile, subscription.qos_profile)
    is_error = verdict == QoSCompatibility.ERROR
    return str(reason.removeprefix("ERROR: ").split(";")[0]) if is_error else ""


def other_clock(node: Node) -> str | None:
    """Says so if `node` and the rest of the stack disagree on simulated time."""
    follows, offered = node.get_parameter("use_sim_time").value, node.count_publishers("/clock")
    if offered and not follows:
        return "clocks differ: /clock is not being followed; give this node use_sim_time:=true"
    if follows and not offered:
        return "clocks differ: no one publishes /clock; start the simulator, or drop use_sim_time"
    return None
