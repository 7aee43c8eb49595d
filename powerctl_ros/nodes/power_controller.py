"""The `power_controller` node."""

from typing import Any

from rclpy.parameter import Parameter
from std_srvs.srv import SetBool

from powerctl_ros.control.power_controller import PowerController
from powerctl_ros.msg import Barrier, Compensation, Extremum
from powerctl_ros.recordings.messages import fill_compensation, read_extremum
from powerctl_ros.safety.ownership import new_signature

from .base import BEST_EFFORT, OK, SLOW_PATIENCE, WARN, PowerctlNode, SequenceCounter, Status


class PowerControllerNode(PowerctlNode):
    """extremum -> compensation."""

    kind = "power_controller"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.controller = PowerController(self.config)
        self._extrema = SequenceCounter()
        self._warning: str | None = None
        self._barrier: Barrier | None = None
        self._message = Compensation()
        self._message.header.frame_id = new_signature("compensation")
        self._send = self.sender(Compensation, "compensation")
        self._send_barrier = self.sender(Barrier, "lockstep/power_controller")
        self._input = self.depend_on(
            Extremum, "extremum", self._on_extremum, BEST_EFFORT, SLOW_PATIENCE
        )
        self.listen(Barrier, "lockstep/estimator", self._on_barrier)
        self.create_service(SetBool, "~/enable", self._on_enable)

    def reconfigure(self) -> None:
        self.controller.configure(self.config.power_controller)

    def status(self) -> Status:
        if silence := self._input.silence():
            return WARN, silence, {}
        enabled = self.config.power_controller.enabled
        found = {
            "enabled": enabled,
            "messages_sent": self.controller.sequence,
            "lost_extrema": self._extrema.lost,
        }
        if self._warning or not enabled:
            return WARN, self._warning or "switched off", found
        return OK, "damping" if self._message.voltage else "resting", found

    def _on_extremum(self, message: Extremum) -> None:
        if not self._input.admits(message.header.frame_id.encode()):
            return
        if self.settings_due:
            self.announce_settings(message.header.stamp.sec, message.header.stamp.nanosec)
        self._extrema.see(message.sequence)
        compensation = self.controller.step(read_extremum(message))
        if compensation is not None:
            self._send(fill_compensation(self._message, compensation))
        self._warning = self.controller.warning
        self._pass_barrier()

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
