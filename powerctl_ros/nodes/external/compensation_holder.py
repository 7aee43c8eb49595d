"""The `compensation_holder` node, for use beside someone else's position controller."""

import math
import time
from typing import Any

from std_msgs.msg import Float64

from powerctl_ros.config import Config
from powerctl_ros.control.gate import REJECT, SampleGate
from powerctl_ros.control.hold import CompensationHold
from powerctl_ros.msg import Compensation, Measurement
from powerctl_ros.recordings.messages import read_compensation

from ..runtime.base import (
    BEST_EFFORT,
    FAST_PATIENCE,
    OK,
    RELIABLE,
    SLOW_PATIENCE,
    WARN,
    PowerctlNode,
    Status,
)
from ..runtime.packed import MEASUREMENT

_SILENCE = 0.1  # s without a sample, after which the schedule cannot be followed
_MISSED = 3.5  # samples that must be missing too, for a slow sensor


class HoldingNode(PowerctlNode):
    """Follows the compensations in the samples' time. `push` gets 0 once the samples stop."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._gate = SampleGate()
        self.hold = CompensationHold(self.config.power_controller.max_voltage)
        self._heard, self._spacing = -math.inf, 0.0
        self.samples = self.depend_on(
            Measurement, "measurement", self._on_measurement, RELIABLE, FAST_PATIENCE, raw=True
        )
        self._link = self.depend_on(
            Compensation, "compensation", self._on_compensation, BEST_EFFORT, SLOW_PATIENCE
        )
        self.every(_SILENCE / 4, self._watch)

    @property
    def hears_samples(self) -> bool:
        """Whether they are coming."""
        return time.monotonic() - self._heard <= max(_SILENCE, _MISSED * self._spacing)

    def push(self, wanted: float) -> None:
        """Apply the push that is in force."""
        raise NotImplementedError

    def _on_measurement(self, data: bytes) -> None:
        sec, nanosec, frame, _, _, _, y, _, _ = MEASUREMENT.unpack(data)
        if not self.samples.admits(frame):
            return
        t, before = sec + nanosec / 1e9, self._gate.last
        verdict = self._gate.judge(t, y)
        if verdict != REJECT:
            self._heard = time.monotonic()
            self._spacing = t - before if 0.0 < t - before < FAST_PATIENCE else self._spacing
        self.push(self.hold.follow(verdict, t, y) if self.hears_samples else 0.0)

    def _on_compensation(self, message: Compensation) -> None:
        if self._link.admits(message.header.frame_id.encode()):
            self.hold.receive(read_compensation(message))

    def _watch(self) -> None:
        if not self.hears_samples:
            self.push(0.0)


class CompensationHolderNode(HoldingNode):
    """measurement, compensation -> held_compensation: the volts to add, once per sample."""

    kind = "compensation_holder"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._message = Float64()
        self._send = self.sender(Float64, "held_compensation")
        self.follow_settings(self._on_settings)

    def status(self) -> Status:
        if not self.hears_samples:
            return WARN, f"waiting for {self.samples.name}", {}
        found = {
            "voltage_v": self._message.data,
            "late_compensations": self.hold.late,
            "refused_compensations": self.hold.refused,
        }
        return OK, "holding", found

    def push(self, wanted: float) -> None:
        if self.hears_samples or self._message.data:
            self._message.data = wanted
            self._send(self._message)

    def _on_settings(self, node: str, config: Config) -> None:
        if node == "power_controller":
            self.hold.limit = config.power_controller.max_voltage
