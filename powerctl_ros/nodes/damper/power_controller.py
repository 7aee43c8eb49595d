"""The `power_controller` node."""

from typing import Any

from rclpy.parameter import Parameter
from std_srvs.srv import SetBool

from powerctl_ros import msg
from powerctl_ros.config.jobs import Job
from powerctl_ros.control.containment import Failure
from powerctl_ros.control.jobs import power_controller_for
from powerctl_ros.control.signals import Belief, DamperState, Extremum, Plan, Report
from powerctl_ros.recordings.messages import read_supervision, seconds, set_time

from ..runtime.base import ERROR, OK, WARN, PowerctlNode, SequenceCounter, Status
from ..runtime.peers import Peers
from ..runtime.qos import LATCHED

_LOOK_PERIOD = 0.5  # s


class PowerControllerNode(PowerctlNode):
    """belief or extremum, supervision -> compensation, push_plan, damper_status."""

    kind = "power_controller"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.controller = power_controller_for(self.config, self.job)
        self._reports, self._belief = SequenceCounter(), dict[str, Any]()
        self._barrier: msg.Barrier | None = None
        self._send_level, self._send_plan = map(self.signal_sender, ("compensation", "push_plan"))
        self._send_barrier = self.sender(msg.Barrier, "lockstep/power_controller")
        self._send_status = self.sender(msg.DamperStatus, "damper_status", LATCHED)
        self._told, self._time = "", 0.0  # the last status, and the latest sample that was heard of
        if self.config.power_controller.law == "predictive":
            self._link = self.take_signals("belief", Belief, self._answer)
        else:
            self._link = self.take_signals("extremum", Extremum, self._answer)
        self.listen(msg.Barrier, "lockstep/estimator", self._on_barrier)
        self.listen(msg.Supervision, "supervision", self._on_supervision, LATCHED)
        self.follow_settings()
        if self.job is not Job.RIG:
            self.peers = [Peers(self)]
            self.every(_LOOK_PERIOD, lambda: self._tell_state(self._time))
        self.create_service(SetBool, "~/enable", self._on_enable)

    def reconfigure(self) -> None:
        self.controller.configure(self.config)

    def failure(self) -> Failure | None:
        return self.controller.failure

    def status(self) -> Status:
        controller, enabled = self.controller, self.config.power_controller.enabled
        found: dict[str, object] = {"state": controller.state.name.lower()}
        if controller.supervision.halts:
            return ERROR, self._detail(), found
        if silence := self._link.silence():
            return WARN, silence, {}
        found |= {"enabled": enabled, "messages_sent": controller.sequence}
        found |= {"lost_extrema": self._reports.lost, **self._belief}
        if controller.warning or not enabled:
            level = ERROR if controller.state is DamperState.REVERSED else WARN
            return level, controller.warning or "switched off", found
        return OK, controller.state.meaning, found

    def _detail(self) -> str:
        state, supervision = self.controller.state, self.controller.supervision
        if absence := self.absence():
            return f"{state.name.lower()}: {absence}"
        if not supervision.halts:
            return self.starvation() or state.meaning
        remedy = "; then call reset" * (state is DamperState.STOPPED)
        cause = f"{state.name.lower()}: {supervision.cause}{remedy}"
        return "; ".join(filter(None, (cause, self.starvation())))

    def _answer(self, report: Report) -> None:
        self._reports.see(report.sequence)
        if self.settings_due:
            self.announce_settings(report.time)
        if answer := self.controller.step(report):
            (self._send_plan if isinstance(answer, Plan) else self._send_level)(answer)
        if isinstance(report, Belief) and report.is_sound():
            self._belief = report.figures()
        self._pass_barrier()
        self._tell_state(report.time)

    def _on_supervision(self, message: msg.Supervision) -> None:
        halted = self.controller.supervision.halts
        self.controller.supervision = supervision = read_supervision(message)
        self._tell_state(seconds(message.header.stamp))
        if halted or supervision.halts:
            self.publish_diagnostics()
        if halted and not supervision.halts:
            self.get_logger().info("the damper resumes")

    def _tell_state(self, time: float) -> None:
        self._time, self.controller.is_whole = time, not self.absence()
        if (detail := self._detail()) != self._told:
            self._told = detail
            status = msg.DamperStatus(state=int(self.controller.state), detail=detail)
            set_time(status.header.stamp, time)
            self._send_status(status)

    def _on_barrier(self, message: msg.Barrier) -> None:
        self._barrier = message
        self._pass_barrier()

    def _pass_barrier(self) -> None:
        barrier = self._barrier
        if barrier is not None and barrier.sent <= max(self._reports.last, 0):
            self._barrier = None
            barrier.sent = self.controller.sequence
            self._send_barrier(barrier)

    def _on_enable(self, request: Any, response: Any) -> Any:
        (result,) = self.set_parameters([Parameter("enabled", value=request.data)])
        response.success = result.successful
        response.message = result.reason or f"compensator {'on' if request.data else 'off'}"
        return response
