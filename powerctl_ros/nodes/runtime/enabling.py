"""The two ways to stop a machine's pushes: the topic `enable`, and the service of that name."""

from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from .base import PowerctlNode
from .qos import BEST_EFFORT, LATEST
from .wiring import mismatch

_SERVED = "operator_enable"  # on which the service's state reaches the other nodes


class Enabling:
    """Calls `changed(enabled)`. Either way stops the pushes, and only the same way undoes that.

    So a drive that keeps saying `true` on the topic cannot undo an operator's stop.
    The node that `serves` is the one nearest to the machine.
    """

    def __init__(self, node: PowerctlNode, changed: Callable[[bool], None], serves: bool) -> None:
        self._node, self._changed = node, changed
        self._words = {"enable": True, _SERVED: True}
        # No one subscription matches every publisher, loses nothing, and gets what was latched.
        for qos in (LATEST, QoSProfile(depth=10), BEST_EFFORT):
            self._topic = self._follow("enable", qos)
        self._follow(_SERVED, LATEST)
        if serves:
            self._publisher = node.create_publisher(Bool, _SERVED, LATEST)
            node.create_service(SetBool, "enable", self._on_call)
            node.get_logger().info(
                "starting enabled and with no latch, whatever an earlier run was told"
            )

    def mismatch(self) -> str | None:
        """A sentence, if someone publishes `enable` with another type."""
        offered = self._node.count_publishers(self._topic.topic_name)
        return mismatch(self._node, self._topic) if offered else None

    def _follow(self, topic: str, qos: QoSProfile) -> Any:
        return self._node.create_subscription(Bool, topic, lambda m: self._take(topic, m.data), qos)

    def _take(self, way: str, enabled: bool) -> None:
        self._words[way] = enabled
        self._changed(all(self._words.values()))

    def _on_call(self, request: Any, response: Any) -> Any:
        self._take(_SERVED, request.data)
        self._publisher.publish(Bool(data=request.data))
        response.success = all(self._words.values()) == request.data
        if not request.data:
            response.message = "disabled: commands pass unchanged, until you enable it or relaunch"
        else:
            response.message = (
                "enabled" if response.success else "the topic enable still says false"
            )
        return response
