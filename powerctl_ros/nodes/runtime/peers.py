"""Which nodes of a machine's damper are gone, or starved by their host."""

import math
import threading
import time
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from powerctl_ros.control.signals import DamperState
from powerctl_ros.msg import DamperStatus, Heartbeat

from .base import PowerctlNode
from .qos import LATEST

_TICK = 0.1  # s between looks at the host
_BEAT, _GONE = 0.5, 3.0  # s between beats, which may cross a slow link, and without one
_LONGEST_PAUSE = 0.5  # s that one late tick counts for, since any host pauses now and then
_MEMORY = 3.0  # s over which lost time is summed
_STARVED, _FED = 0.9, 0.45  # s of lost time, at which starving begins and ends
_BEATS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)


class Starvation:
    """A timer that keeps coming late shows that its process does not get the time it needs."""

    def __init__(self) -> None:
        self.is_starved, self._lost = False, 0.0

    def tick(self, since: float) -> None:
        """Take the seconds `since` the timer's last call."""
        late = min(max(since - _TICK, 0.0), _LONGEST_PAUSE)
        self._lost = self._lost * math.exp(-(_TICK + late) / _MEMORY) + late
        self.is_starved = self._lost > (_FED if self.is_starved else _STARVED)


class Peers:
    """heartbeat -> heartbeat, for the damper whose topics are under `prefix`.

    While the power controller is gone, a survivor says so on `damper_status` in its place.
    The beats come from a thread, since a starved node's timers wait behind its backlog of samples.
    """

    def __init__(self, node: PowerctlNode, prefix: str = "") -> None:
        self._node, self._prefix, self._host = node, prefix, Starvation()
        self._ticked_at = time.monotonic()
        self._silences: dict[str, float] = {}
        self._starved: dict[str, bool] = {}
        self._status: Any = None
        self._told = ""
        self._send = node.create_publisher(Heartbeat, f"{prefix}heartbeat", _BEATS).publish
        node.create_subscription(Heartbeat, f"{prefix}heartbeat", self._on_beat, _BEATS)
        node.every(_TICK, self._tick)
        node.every(_BEAT, self._look)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._beat, name="heartbeat", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """End the beats."""
        self._closed.set()
        self._thread.join()

    @property
    def gone(self) -> list[str]:
        """The kinds of node that were heard once, and are no longer."""
        return sorted(kind for kind, silence in self._silences.items() if silence > _GONE)

    def absence(self) -> str | None:
        """A sentence that names them, if there are any."""
        names = [self._prefix + kind for kind in self.gone]
        if not names:
            return None
        return (
            f"the {' and the '.join(names)} {'are' if names[1:] else 'is'} gone, so nothing is "
            "damped; see the launch's console for why, and launch again"
        )

    def starvation(self) -> str | None:
        """A sentence, if this node or another is starved."""
        others = (kind for kind, starved in self._starved.items() if starved)
        kind = self._node.kind if self._host.is_starved else next(others, None)
        if kind is None or kind in self.gone:
            return None
        return (
            f"starved: the host is too busy for the {kind} to keep up, so pushes come late or not "
            "at all; end other work there, or launch with priority:="
        )

    def _on_beat(self, message: Heartbeat) -> None:
        if message.node != self._node.kind:
            self._silences[message.node], self._starved[message.node] = 0.0, message.starved

    def _tick(self) -> None:
        before, self._ticked_at = self._ticked_at, time.monotonic()
        self._host.tick(self._ticked_at - before)

    def _beat(self) -> None:
        while not self._closed.wait(_BEAT) and self._node.context.ok():
            is_behind = time.monotonic() - self._ticked_at > _STARVED
            self._send(Heartbeat(node=self._node.kind, starved=self._host.is_starved or is_behind))

    def _look(self) -> None:
        for kind in self._silences:
            self._silences[kind] += _BEAT  # and not the true time, as our own pause proves nothing
        self._stand_in(f"off: {self.absence()}" if "power_controller" in self.gone else "")

    def _stand_in(self, detail: str) -> None:
        if detail == self._told:
            return
        self._told, node = detail, self._node
        if detail:
            topic = f"{self._prefix}damper_status"
            self._status = self._status or node.create_publisher(DamperStatus, topic, LATEST)
            self._status.publish(DamperStatus(state=int(DamperState.OFF), detail=detail))
        else:
            node.destroy_publisher(self._status)
            self._status = None
