"""The supervisor's side of the `estimator` node."""

from typing import Any

from std_srvs.srv import Trigger

from powerctl_ros import msg
from powerctl_ros.config.jobs import Job
from powerctl_ros.config.schema import ADDER
from powerctl_ros.control.observer import Observer
from powerctl_ros.control.signals import UNSUPERVISED, DamperState, Supervision
from powerctl_ros.control.supervision.liveness import LOST
from powerctl_ros.recordings.messages import set_time

from ..runtime.base import LATCHED, PowerctlNode
from ..runtime.enabling import Enabling

_SILENCE = 1.5  # periods with no sample at all, after which the sensor is lost
_LEAST_SILENCE = 0.2  # s; a host may pause for that long


class Supervising:
    """enable, reset -> supervision."""

    def __init__(self, node: PowerctlNode, observer: Observer) -> None:
        self._observer, self._node = observer, node
        self.enabled, self._resets, self._time = True, 0, 0.0
        # A relay or an adder may still hold an earlier estimator's word, so it gets ours at once.
        first = Supervision(allowed=0.0) if node.config.relay.type else UNSUPERVISED
        self._told = first, self.enabled, self._resets
        self._send = node.sender(msg.Supervision, "supervision", LATCHED)
        serves = node.job is not Job.RIG and node.config.relay.type == ADDER
        self.enabling = Enabling(node, lambda enabled: setattr(self, "enabled", enabled), serves)
        node.create_service(Trigger, "reset", self._on_reset)

    def see(self, t: float, enabled: bool) -> None:
        """Publish what holds from the sample at time `t` on, if it is news."""
        self._tell(t, self._observer.supervision, enabled, self._resets)

    def _tell(self, t: float, word: Supervision, enabled: bool, resets: int) -> None:
        if (news := (word, enabled, resets)) != self._told:
            self._told = news
            message = msg.Supervision(state=int(word.state), cause=word.cause)
            message.allowed, message.enabled, message.resets = word.allowed, enabled, resets
            set_time(message.header.stamp, t)
            self._send(message)
        self._time = t

    def watch(self, silent_for: float) -> None:
        """The supervisor runs on samples, so it cannot see for itself that none come."""
        word, supervisor = self._observer.supervision, self._observer.supervisor
        # A starved estimator cannot tell a silent sensor from its own pauses.
        if supervisor is None or word is UNSUPERVISED or word.halts or self._node.starvation():
            return
        if silent_for > max(_SILENCE * supervisor.period, _LEAST_SILENCE):
            self._tell(self._time, Supervision(DamperState.BLIND, 0.0, LOST), *self._told[1:])

    def _reset(self) -> None:
        self._observer.reset()
        self._resets += 1

    def _on_reset(self, _request: Any, response: Any) -> Any:
        self._node.when_free(self._reset)
        response.success, response.message = True, "the damper starts anew"
        return response
