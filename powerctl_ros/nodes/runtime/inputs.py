"""The topics that a node depends on: who publishes them, and whether anything comes."""

import copy
import time
from typing import TYPE_CHECKING, Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from powerctl_ros.safety.ownership import Ownership

from .wiring import mismatch, second_publisher

if TYPE_CHECKING:
    from .base import PowerctlNode

# Seconds of silence after which a node warns, and another publisher may take the topic over.
FAST_PATIENCE, SLOW_PATIENCE = 1.0, 3.0


class Input:
    """A subscription that one publisher owns. The callback asks `admits` of each message."""

    def __init__(
        self,
        node: "PowerctlNode",
        kind: type,
        topic: str,
        callback: Any,
        qos: QoSProfile,
        patience: float = FAST_PATIENCE,
        raw: bool = False,
    ) -> None:
        self._node, self._topic, self._patience = node, topic, patience
        self._subscription = node.listen(kind, topic, callback, qos, raw)
        self._created = time.monotonic()
        self.name: str = self._subscription.topic_name
        self.ownership = Ownership(
            topic.rpartition("/")[2],
            patience,
            lambda: int(self._subscription.get_publisher_count()),
        )

    def admits(self, frame: bytes) -> bool:
        """Whether the message with this frame_id is the owner's."""
        return self.ownership.admits(frame, time.monotonic())

    def heard(self) -> None:
        """Count a message of a topic that has no owner."""
        self.ownership.heard_at = time.monotonic()

    @property
    def silent_for(self) -> float:
        """Seconds since the last message, or since the start."""
        return time.monotonic() - max(self.ownership.heard_at, self._created)

    def rivalry(self) -> str | None:
        """See `second_publisher`."""
        return second_publisher(self._node, self._topic)

    def mismatch(self) -> str | None:
        """A sentence, if nothing is coming because the publisher's type or QoS is unfit."""
        return mismatch(self._node, self._subscription) if self.silence() else None

    def silence(self) -> str | None:
        """A sentence, if nothing is coming."""
        if time.monotonic() - self.ownership.heard_at <= self._patience:
            return None
        return f"waiting for {self.name}"

    def match_publisher(self) -> None:
        """Become best effort if the publisher is, as a reliable subscription would get nothing."""
        node, old = self._node, self._subscription
        if old.get_publisher_count() or not node.count_publishers(self.name):
            return
        offered = {i.qos_profile.reliability for i in node.get_publishers_info_by_topic(self.name)}
        if offered == {ReliabilityPolicy.BEST_EFFORT} != {old.qos_profile.reliability}:
            qos = copy.copy(old.qos_profile)
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
            self._subscription = node.create_subscription(
                old.msg_type, self._topic, old.callback, qos, raw=old.raw
            )
            node.destroy_subscription(old)
