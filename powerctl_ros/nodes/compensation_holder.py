"""The `compensation_holder` node, for use beside someone else's position controller."""

import time
from typing import Any

from std_msgs.msg import Float64

from powerctl_ros.config import Config
from powerctl_ros.control.gate import REJECT, RESTART, SampleGate
from powerctl_ros.control.hold import CompensationHold
from powerctl_ros.msg import Compensation, Measurement
from powerctl_ros.recordings.messages import read_compensation, seconds

from .base import (
    BEST_EFFORT,
    FAST_PATIENCE,
    OK,
    RELIABLE,
    SLOW_PATIENCE,
    WARN,
    PowerctlNode,
    Status,
)

_SILENCE = 0.1  # s without a sample, after which the schedule cannot be followed


class CompensationHolderNode(PowerctlNode):
    """measurement, compensation -> held_compensation: the volts to add, once per sample."""

    kind = "compensation_holder"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._gate = SampleGate()
        self._hold = CompensationHold(self.config.power_controller.max_voltage)
        self._heard = -_SILENCE
        self._message = Float64()
        self._send = self.sender(Float64, "held_compensation")
        self._input = self.depend_on(
            Measurement, "measurement", self._on_measurement, RELIABLE, FAST_PATIENCE
        )
        self._link = self.depend_on(
            Compensation, "compensation", self._on_compensation, BEST_EFFORT, SLOW_PATIENCE
        )
        self.follow_settings(self._on_settings)
        self.every(_SILENCE / 4, self._watch)

    def status(self) -> Status:
        if time.monotonic() - self._heard > _SILENCE:
            return WARN, f"waiting for {self._input.name}", {}
        found = {
            "voltage_v": self._message.data,
            "late_compensations": self._hold.late,
            "refused_compensations": self._hold.refused,
        }
        return OK, "holding", found

    def _on_measurement(self, message: Measurement) -> None:
        if not self._input.admits(message.header.frame_id.encode()):
            return
        t = seconds(message.header.stamp)
        verdict = self._gate.judge(t, message.position)
        if verdict == REJECT:
            if self._hold.is_overdue(t):
                self._end_impulse()
            return
        if verdict == RESTART:
            self._hold.restart(t)
        self._heard = time.monotonic()
        self._message.data = self._hold.voltage(t, message.position)
        self._send(self._message)

    def _on_compensation(self, message: Compensation) -> None:
        if self._link.admits(message.header.frame_id.encode()):
            self._hold.receive(read_compensation(message))

    def _on_settings(self, node: str, config: Config) -> None:
        if node == "power_controller":
            self._hold.limit = config.power_controller.max_voltage

    def _watch(self) -> None:
        if time.monotonic() - self._heard > _SILENCE:
            self._end_impulse()

    def _end_impulse(self) -> None:
        if self._message.data:
            self._message.data = 0.0
            self._send(self._message)
