"""The `compensation_holder` node, for use beside someone else's position controller."""

import time
from typing import Any

from std_msgs.msg import Float64

from powerctl_ros.control.gate import REJECT, RESTART, SampleGate
from powerctl_ros.control.hold import CompensationHold
from powerctl_ros.msg import Compensation, Measurement
from powerctl_ros.recordings.messages import read_compensation, seconds

from .base import BEST_EFFORT, OK, WARN, PowerctlNode, Status

_SILENCE = 0.1  # s without a sample, after which the schedule cannot be followed


class CompensationHolderNode(PowerctlNode):
    """measurement, compensation -> held_compensation: the volts to add, once per sample."""

    kind = "compensation_holder"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._gate, self._hold = SampleGate(), CompensationHold()
        self._heard = -_SILENCE
        self._message = Float64()
        self._send = self.sender(Float64, "held_compensation")
        self._input = self.listen(Measurement, "measurement", self._on_measurement)
        self.listen(Compensation, "compensation", self._on_compensation, BEST_EFFORT)
        self.every(_SILENCE / 4, self._watch)

    def status(self) -> Status:
        if time.monotonic() - self._heard > _SILENCE:
            return WARN, f"waiting for {self._input.topic_name}", {}
        found = {
            "voltage_v": self._message.data,
            "late_compensations": self._hold.late,
            "refused_compensations": self._hold.refused,
        }
        return OK, "holding", found

    def _on_measurement(self, message: Measurement) -> None:
        t = seconds(message.header.stamp)
        verdict = self._gate.judge(t, message.position)
        if verdict == REJECT:
            if self._hold.is_overdue(t):
                self._end_impulse()
            return
        if verdict == RESTART:
            self._hold.restart()
        self._heard = time.monotonic()
        self._message.data = self._hold.voltage(t, message.position)
        self._send(self._message)

    def _on_compensation(self, message: Compensation) -> None:
        self._hold.receive(read_compensation(message))

    def _watch(self) -> None:
        if time.monotonic() - self._heard > _SILENCE:
            self._end_impulse()

    def _end_impulse(self) -> None:
        if self._message.data:
            self._message.data = 0.0
            self._send(self._message)
