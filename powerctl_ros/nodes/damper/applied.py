"""What was really sent to the machine, as the node that mixes the pushes in tells it."""

import collections
import math
import time

from powerctl_ros import msg
from powerctl_ros.config.jobs import Job
from powerctl_ros.config.schema import ADDER

from ..runtime.base import PowerctlNode
from ..runtime.packed import COMMAND
from ..runtime.wiring import second_publisher

_ADDER_PATIENCE = 0.5  # s; an active adder tells what it applies in every cycle
_KEPT = 400  # pushes, for the samples that still wait


class Applied:
    """Follows `applied`, or the rig's `command`, where the samples do not tell the input."""

    def __init__(self, node: PowerctlNode) -> None:
        self._node, self._topic = node, "command" if node.job is Job.RIG else "applied"
        self._of_adder = node.config.relay.type == ADDER
        self._listens, self._latest, self._heard_at = False, (math.nan, math.nan), -math.inf
        self._pushes: collections.deque[tuple[int, float]] = collections.deque(maxlen=_KEPT)

    @property
    def is_heard(self) -> bool:
        """Whether anyone has told of the pushes. Unless so, they cannot be judged."""
        return bool(self._pushes)

    def listen(self) -> None:
        """Subscribe, if that is still to be done."""
        if not self._listens:
            self._listens = True
            self._node.listen(msg.Command, self._topic, self._on_command, raw=True)

    def latest(self) -> tuple[float, float]:
        """The input, and the same without its push. They are NaN while they are unknown."""
        is_silent = self._of_adder and time.monotonic() - self._heard_at > _ADDER_PATIENCE
        if is_silent or any("relay" in peers.gone for peers in self._node.peers):
            self._latest = math.nan, math.nan
        return self._latest

    def push_after(self, sequence: int) -> float:
        """The push that followed the sample with this number; or else the latest."""
        self.listen()
        latest = self._pushes[-1][1] if self._pushes else 0.0
        return next((push for number, push in reversed(self._pushes) if number == sequence), latest)

    def silence(self) -> str | None:
        """A sentence, if the pushes have nowhere to go."""
        waiting = f"idle: waiting for {self._node.resolve_topic_name(self._topic)}"
        if self._listens and self._of_adder and math.isnan(self.latest()[0]):
            return f"{waiting}; activate the adder and the controller in front of it, as a group"
        if self._listens and not (self.is_heard or self._node.config.relay.type):
            return f"{waiting}; start a compensation_holder, or nothing is pushed"
        return None

    def rivalry(self) -> str | None:
        """A sentence, if two adders tell of one damper."""
        return second_publisher(self._node, self._topic) if self._of_adder else None

    def _on_command(self, data: bytes) -> None:
        _, _, _, sequence, _, _, total, push, _, _ = COMMAND.unpack(data)
        self._latest, self._heard_at = (total, total - push), time.monotonic()
        self._pushes.append((sequence, push))
