"""The `compensation_holder` node, for use beside someone else's position controller."""

import math
from collections.abc import Mapping
from typing import Any

from rclpy.duration import Duration
from std_msgs.msg import Float64

from powerctl_ros.config import Config
from powerctl_ros.config.jobs import Job, for_machine
from powerctl_ros.control.gate import SILENCE

from ..runtime.base import OK, WARN, PowerctlNode, Status
from ..runtime.enabling import Enabling
from ..runtime.peers import Peers
from .axis import Axis

_FAREWELL = Duration(seconds=0.5)  # for the last message to be acknowledged


class HoldingNode(PowerctlNode):
    """Passes the pushes of its `axes` on, and lets go at its end.

    `axes` gives each damper's config by its namespace under this node's. Without, there is one.
    """

    def __init__(
        self, *args: Any, axes: Mapping[str, Config] | None = None, **options: Any
    ) -> None:
        options["job"] = options.get("job") or Job.MACHINE
        super().__init__(*args, **options)
        configs = {f"{name}/": for_machine(item) for name, item in (axes or {}).items()}
        configs = configs or {"": self.config}
        self.axes = [Axis(self, config, prefix, self.apply) for prefix, config in configs.items()]
        self.peers = [Peers(self, prefix) for prefix in configs]
        self.enabled = True
        self._enabling = Enabling(self, self._on_enable, serves=True)
        self.every(SILENCE / 5, self._watch)

    def miswiring(self) -> str | None:
        return super().miswiring() or self._enabling.mismatch()

    def apply(self) -> None:
        """Pass the mixers' pushes on."""
        raise NotImplementedError

    def let_go(self) -> None:
        """Leave the user's controller with no push."""
        raise NotImplementedError

    def leave(self) -> None:
        """The same, for good."""
        self.let_go()

    def destroy_node(self) -> None:
        if self.context.ok():
            self.leave()
            for publisher in self.publishers:
                publisher.wait_for_all_acked(_FAREWELL)
        super().destroy_node()

    def _on_enable(self, enabled: bool) -> None:
        if self.enabled and not enabled:
            self.let_go()
        self.enabled = enabled
        for axis in self.axes:
            axis.mixer.enabled = enabled

    def _watch(self) -> None:
        raise NotImplementedError


class CompensationHolderNode(HoldingNode):
    """measurement, compensation, push_plan -> held_compensation, applied: once per sample."""

    kind = "compensation_holder"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        (self._axis,), self._message = self.axes, Float64()
        self._send = self.sender(Float64, "held_compensation")

    def status(self) -> Status:
        if not self._axis.hears_samples:
            return WARN, f"waiting for {self._axis.samples.name}", {}
        found = {
            "voltage_v": self._message.data,
            "late_compensations": self._axis.mixer.hold.late,
        }
        return OK, "holding" if self.enabled else "disabled", found

    def apply(self) -> None:
        if self._axis.hears_samples or self._message.data:
            self._message.data = self._axis.mixer.mix(0.0)
            self._send(self._message)
            self._axis.tell(math.nan, self._message.data)

    def let_go(self) -> None:
        self._axis.mixer.release()
        self.apply()

    def _watch(self) -> None:
        if not self._axis.hears_samples:
            self._axis.watch()
            self.apply()
