"""The `power_controller` node."""

from typing import Any

from rclpy.parameter import Parameter
from std_srvs.srv import SetBool

from powerctl_ros.control import signals
from powerctl_ros.control.power_controller import PowerController
from powerctl_ros.msg import Barrier, Belief, Compensation, DamperStatus, Extremum, Supervision
from powerctl_ros.recordings.messages import (
    fill_compensation,
    read_belief,
    read_extremum,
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


class PowerControllerNode(PowerctlNode):
    """belief or extremum, supervision -> compensation, damper_status.

    While anyone offers beliefs it does not subscribe to extrema, which then stay off the link.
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
        self._beliefs = self.depend_on(
            Belief, "belief", self._on_belief, BEST_EFFORT, SLOW_PATIENCE
        )
        self._peaks: Input | None = None
        self._choose_input()
        self.every(1.0, self._choose_input)
        self.listen(Barrier, "lockstep/estimator", self._on_barrier)
        self._word, self._told = signals.UNSUPERVISED, ""
        self._send_status = self.sender(DamperStatus, "damper_status", LATCHED)
        self.listen(Supervision, "supervision", self._on_supervision, LATCHED)
        self.follow_settings()
        self.create_service(SetBool, "~/enable", self._on_enable)

    def reconfigure(self) -> None:
        self.controller.configure(self.config)

    @property
    def state(self) -> signals.DamperState:
        """What the damper is doing."""
        return self._word.over(self.controller.state)

    def status(self) -> Status:
        if self._word.halts:
            return ERROR, self._detail, {"state": self.state.name.lower()}
        if silence := (
            self._beliefs if self._has_beliefs else self._peaks or self._beliefs
        ).silence():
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
        return f"{name}: {word.cause}{remedy}" if word.halts else self.state.meaning

    @property
    def _has_beliefs(self) -> bool:
        return self.config.power_controller.law == "predictive" and self._beliefs.has_publisher

    def _choose_input(self) -> None:
        if self._has_beliefs and self._peaks:
            self._peaks.close()
            self._peaks = None
        elif not (self._has_beliefs or self._peaks):
            self._peaks = self.depend_on(
                Extremum, "extremum", self._on_extremum, BEST_EFFORT, SLOW_PATIENCE
            )

    def _on_belief(self, message: Belief) -> None:
        usable = self._has_beliefs and self._beliefs.admits(message.header.frame_id.encode())
        if usable and (belief := read_belief(message)):
            self.soon(lambda: self._answer(message, belief))

    def _on_extremum(self, message: Extremum) -> None:
        frame = message.header.frame_id.encode()
        if self._peaks and not self._has_beliefs and self._peaks.admits(frame):
            self.soon(lambda: self._answer(message, read_extremum(message)))

    def _answer(self, message: Any, report: signals.Report) -> None:
        if self.settings_due:
            self.announce_settings(message.header.stamp.sec, message.header.stamp.nanosec)
        self._extrema.see(message.sequence)
        compensation = self.controller.step(report)
        if compensation is not None:
            self._send(fill_compensation(self._message, compensation))
        self._pass_barrier()
        self._tell_state(message.header.stamp)

    def _on_supervision(self, message: Supervision) -> None:
        halted, self._word = self._word.halts, read_supervision(message)
        self._tell_state(message.header.stamp)
        if halted or self._word.halts:
            self.publish_diagnostics()
        if halted and not self._word.halts:
            self.get_logger().info("the damper resumes")

    def _tell_state(self, stamp: Any) -> None:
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
