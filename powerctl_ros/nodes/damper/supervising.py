"""The supervisor's side of the `estimator` node."""

from typing import Any

from std_srvs.srv import Trigger

from powerctl_ros import msg
from powerctl_ros.config.jobs import Job
from powerctl_ros.config.schema import ADDER
from powerctl_ros.control.machine.observer import SupervisedObserver
from powerctl_ros.control.machine.supervision.liveness import LOST
from powerctl_ros.control.observer import Observer
from powerctl_ros.control.signals import UNSUPERVISED, DamperState, Supervision, binding
from powerctl_ros.recordings.messages import fill, read_supervision, set_time

from ..runtime.base import PowerctlNode
from ..runtime.enabling import Enabling
from ..runtime.qos import LATCHED

_AXES = "axes_supervision"
_SILENCE = 1.5  # periods with no sample at all, after which the sensor is lost
_LEAST_SILENCE = 0.2  # s; a host may pause for that long


class Supervising:
    """enable, reset, axes_supervision -> supervision, axes_supervision.

    The axes of one machine share the latter topic, and `others` is what the rest ask of this one.
    """

    def __init__(self, node: PowerctlNode, observer: Observer) -> None:
        self._observer, self._node = observer, node
        self.enabled, self._resets, self._time = True, 0, 0.0
        # A relay or an adder may still hold an earlier estimator's status, so ours is sent now.
        first = Supervision(allowed=0.0) if node.config.relay.type else UNSUPERVISED
        self._told = first, self.enabled, self._resets, DamperState.OFF
        self.others, self._axes = DamperState.OFF, dict[str, Supervision]()
        self._send = node.sender(msg.Supervision, "supervision", LATCHED)
        if node.job is Job.MACHINE:
            self._send_to_axes = node.sender(msg.Supervision, _AXES, LATCHED)
            node.listen(msg.Supervision, _AXES, self._on_axis, LATCHED)
            self._tell_axes(first)  # in the place of what an earlier run of this axis said
        serves = node.job is not Job.RIG and node.config.relay.type == ADDER
        self.enabling = Enabling(node, lambda enabled: setattr(self, "enabled", enabled), serves)
        node.create_service(Trigger, "reset", self._on_reset)

    def see(self, t: float, enabled: bool) -> None:
        """Publish what holds from the sample at time `t` on, if it is news."""
        self._tell(t, self._observer.supervision, enabled, self._resets, self.others)

    def _tell(
        self, t: float, word: Supervision, enabled: bool, resets: int, others: DamperState
    ) -> None:
        if (news := (word, enabled, resets, others)) != self._told:
            if binding([word]) is not binding(self._told[:1]):
                self._tell_axes(word)
            self._told = news
            message = fill(
                msg.Supervision(enabled=enabled, resets=resets, others=int(others)), word
            )
            set_time(message.header.stamp, t)
            self._send(message)
        self._time = t

    def _tell_axes(self, word: Supervision) -> None:
        message = fill(msg.Supervision(), word)
        message.header.frame_id = self._node.get_namespace()
        self._send_to_axes(message)

    def _on_axis(self, message: msg.Supervision) -> None:
        if (axis := message.header.frame_id) != self._node.get_namespace():
            self._axes[axis] = read_supervision(message)
            self.others = binding(self._axes.values())

    def watch(self, silent_for: float) -> None:
        """The supervisor runs on samples, so it cannot see for itself that none come."""
        observer, word = self._observer, self._observer.supervision
        if not isinstance(observer, SupervisedObserver) or word is UNSUPERVISED or word.halts:
            return
        # A starved estimator cannot tell a silent sensor from its own pauses.
        patience = max(_SILENCE * observer.supervisor.period, _LEAST_SILENCE)
        if silent_for > patience and not self._node.starvation():
            self._tell(self._time, Supervision(DamperState.BLIND, 0.0, LOST), *self._told[1:])

    def _on_reset(self, _request: Any, response: Any) -> Any:
        self._observer.reset()
        self._resets += 1
        response.success, response.message = True, "the damper starts anew"
        return response
