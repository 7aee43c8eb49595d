"""The `power_controller` node."""

import functools
from collections.abc import Callable
from typing import Any

from rclpy.parameter import Parameter
from rclpy.serialization import deserialize_message
from std_srvs.srv import SetBool

from powerctl_ros.config.jobs import Job
from powerctl_ros.control import signals
from powerctl_ros.control.power_controller import PowerController
from powerctl_ros.control.yielding import give_way
from powerctl_ros.msg import (
    Barrier,
    Belief,
    Compensation,
    DamperStatus,
    Extremum,
    Outlook,
    Plan,
    Supervision,
)
from powerctl_ros.recordings.messages import (
    fill_compensation,
    fill_plan,
    read_belief,
    read_extremum,
    read_outlook,
    read_supervision,
)
from powerctl_ros.safety.ownership import new_signature

from ..runtime.base import (
    BEST_EFFORT,
    ERROR,
    LATCHED,
    OK,
    SLOW_PATIENCE,
    WARN,
    PowerctlNode,
    SequenceCounter,
    Status,
)
from ..runtime.inputs import Input
from ..runtime.peers import Peers

_LOOK_PERIOD = 0.5  # s
# What the estimator may send, the most telling first.
_LINKS: dict[str, tuple[type, Callable[[Any], signals.Report | None]]] = {
    "outlook": (Outlook, read_outlook),
    "belief": (Belief, read_belief),
    "extremum": (Extremum, read_extremum),
}


class PowerControllerNode(PowerctlNode):
    """outlook, belief or extremum, supervision -> compensation, push_plan, damper_status.

    It subscribes to nothing less telling than the best on offer, so the rest stay off the link.
    """

    kind = "power_controller"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.controller = PowerController(self.config)
        self._extrema = SequenceCounter()
        self._barrier: Barrier | None = None
        self._message = Compensation()
        self._message.header.frame_id = new_signature("compensation")
        self._send = self.sender(Compensation, "compensation")
        self._send_barrier = self.sender(Barrier, "lockstep/power_controller")
        self._plan, self._send_plan = Plan(), self.sender(Plan, "push_plan")
        self._plan.header.frame_id = new_signature("push_plan")
        usable = _LINKS if self.config.power_controller.law == "predictive" else ["extremum"]
        self._names = {name: self.resolve_topic_name(name) for name in usable}
        self._links: dict[str, Input] = {}
        self._choose_input()
        self.every(1.0, lambda: self.soon(self._choose_input))
        self.listen(Barrier, "lockstep/estimator", self._on_barrier)
        self._word, self._told = signals.UNSUPERVISED, ""
        self._send_status = self.sender(DamperStatus, "damper_status", LATCHED)
        self.listen(Supervision, "supervision", self._on_supervision, LATCHED)
        self.follow_settings()
        self._stamp = DamperStatus().header.stamp  # of the latest sample that was heard of
        if self.job is not Job.RIG:
            self.peers = [Peers(self)]
            self.every(_LOOK_PERIOD, lambda: self._tell_state(self._stamp))
        self.create_service(SetBool, "~/enable", self._on_enable)

    def reconfigure(self) -> None:
        self.controller.configure(self.config)

    @property
    def state(self) -> signals.DamperState:
        """What the damper is doing."""
        return signals.DamperState.OFF if self.absence() else self._word.over(self.controller.state)

    def status(self) -> Status:
        if self._word.halts:
            return ERROR, self._detail, {"state": self.state.name.lower()}
        self._choose_input()
        if silence := self._links[self._best_link].silence():
            return WARN, silence, {}
        controller, enabled = self.controller, self.config.power_controller.enabled
        state, belief = self.state, controller.belief
        found = {
            "enabled": enabled,
            "state": state.name.lower(),
            "messages_sent": controller.sequence,
            "lost_extrema": self._extrema.lost,
        }
        if belief and belief.is_sound():
            found |= belief.figures()
        if controller.warning or not enabled:
            level = ERROR if state is signals.DamperState.REVERSED else WARN
            return level, controller.warning or "switched off", found
        return OK, state.meaning, found

    @property
    def _detail(self) -> str:
        word, name = self._word, self.state.name.lower()
        remedy = "; then call reset" * (word.state is signals.DamperState.STOPPED)
        if absence := self.absence():
            return f"{name}: {absence}"
        if word.halts:
            return "; ".join(filter(None, (f"{name}: {word.cause}{remedy}", self.starvation())))
        return self.starvation() or self.state.meaning

    @property
    def _best_link(self) -> str:
        offered = (name for name in self._names if self.count_publishers(self._names[name]))
        return next(offered, "extremum")

    def _choose_input(self) -> None:
        best, wanted = self._best_link, True
        for name in self._names:
            if wanted and name not in self._links:
                callback = functools.partial(self._on_report, name)
                kind = _LINKS[name][0]
                self._links[name] = self.depend_on(
                    kind, name, callback, BEST_EFFORT, SLOW_PATIENCE, raw=True
                )
            elif not wanted and name in self._links:
                self._links.pop(name).close()
            wanted &= name != best

    def _on_report(self, name: str, data: bytes) -> None:
        self.soon(lambda: self._take(name, data))

    def _take(self, name: str, data: bytes) -> None:
        kind, read = _LINKS[name]
        link = self._links.get(name) if name == self._best_link else None
        give_way()
        message = deserialize_message(data, kind)
        give_way()
        if link and link.admits(message.header.frame_id.encode()) and (report := read(message)):
            give_way()
            self._answer(message.header.stamp, report)

    def _answer(self, stamp: Any, report: signals.Report) -> None:
        self._extrema.see(report.sequence)
        with self.working():
            if self.settings_due:
                self.announce_settings(stamp.sec, stamp.nanosec)
            give_way()
            answer = self.controller.step(report)
        give_way()
        if isinstance(answer, signals.Plan):
            self._send_plan(fill_plan(self._plan, answer))
        elif answer is not None:
            fill_compensation(self._message, answer)
            give_way()
            self._send(self._message)
        give_way()
        self._pass_barrier()
        self._tell_state(stamp)

    def _on_supervision(self, message: Supervision) -> None:
        halted, self._word = self._word.halts, read_supervision(message)
        self._tell_state(message.header.stamp)
        if halted or self._word.halts:
            self.publish_diagnostics()
        if halted and not self._word.halts:
            self.get_logger().info("the damper resumes")

    def _tell_state(self, stamp: Any) -> None:
        self._stamp = stamp
        if (detail := self._detail) != self._told:
            self._told, status = detail, DamperStatus(state=int(self.state), detail=detail)
            status.header.stamp = stamp
            self._send_status(status)

    def _on_barrier(self, message: Barrier) -> None:
        self._barrier = message
        self._pass_barrier()

    def _pass_barrier(self) -> None:
        barrier = self._barrier
        if barrier is not None and barrier.sent <= max(self._extrema.last, 0):
            self._barrier = None
            barrier.sent = self.controller.sequence
            self._send_barrier(barrier)

    def _on_enable(self, request: Any, response: Any) -> Any:
        (result,) = self.set_parameters([Parameter("enabled", value=request.data)])
        response.success = result.successful
        response.message = result.reason or f"compensator {'on' if request.data else 'off'}"
        return response
