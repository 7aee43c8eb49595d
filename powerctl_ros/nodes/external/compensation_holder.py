"""The `compensation_holder` node, for use beside someone else's position controller."""

import math
import time
from typing import Any

from rclpy.duration import Duration
from std_msgs.msg import Float64

from powerctl_ros.control.gate import REJECT
from powerctl_ros.control.mixer import Mixer
from powerctl_ros.msg import Compensation, Measurement, Supervision
from powerctl_ros.recordings.messages import read_compensation, read_supervision

from ..runtime.base import (
    BEST_EFFORT,
    FAST_PATIENCE,
    LATCHED,
    OK,
    RELIABLE,
    SLOW_PATIENCE,
    WARN,
    PowerctlNode,
    Status,
)
from ..runtime.packed import MEASUREMENT

_SILENCE = 0.1  # s without a sample, after which the schedule cannot be followed
_FAREWELL = Duration(seconds=0.5)  # for the last message to be acknowledged
_MISSED = 3.5  # samples that must be missing too, for a slow sensor


class HoldingNode(PowerctlNode):
    """Plays the pushes through a `mixer` in the samples' time, and lets go once those stop."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.mixer = Mixer(self.config)
        self._heard, self._spacing = -math.inf, 0.0
        self.samples = self.depend_on(
            Measurement, "measurement", self._on_measurement, RELIABLE, FAST_PATIENCE, raw=True
        )
        self._link = self.depend_on(
            Compensation, "compensation", self._on_compensation, BEST_EFFORT, SLOW_PATIENCE
        )
        self.listen(Supervision, "supervision", self._on_supervision, LATCHED)
        self.follow_enable(self._on_enable)
        self.follow_settings()
        self.every(_SILENCE / 4, self._watch)

    @property
    def hears_samples(self) -> bool:
        """Whether they are coming."""
        return time.monotonic() - self._heard <= max(_SILENCE, _MISSED * self._spacing)

    def reconfigure(self) -> None:
        self.mixer.configure(self.config)

    def now(self) -> float | None:
        """The time of the commands, if they have a clock of their own."""
        return None

    def apply(self) -> None:
        """Pass the mixer's push on."""
        raise NotImplementedError

    def let_go(self) -> None:
        """Leave the user's controller with no push."""
        raise NotImplementedError

    def destroy_node(self) -> None:
        if self.context.ok():
            self.let_go()
            for publisher in self.publishers:
                publisher.wait_for_all_acked(_FAREWELL)
        super().destroy_node()

    def _on_supervision(self, message: Supervision) -> None:
        self.mixer.allowed = read_supervision(message).allowed

    def _on_enable(self, enabled: bool) -> None:
        if self.mixer.enabled and not enabled:
            self.let_go()
        self.mixer.enabled = enabled

    def _on_measurement(self, data: bytes) -> None:
        sec, nanosec, frame, _, _, _, y, _, _ = MEASUREMENT.unpack(data)
        if not self.samples.admits(frame):
            return
        t, before = sec + nanosec / 1e9, self.mixer.gate.last
        if self.mixer.play(t, y, self.now()) is not REJECT:
            self._heard = time.monotonic()
            self._spacing = t - before if 0.0 < t - before < FAST_PATIENCE else self._spacing
        if not self.hears_samples:
            self.mixer.release(self.now())
        self.apply()

    def _on_compensation(self, message: Compensation) -> None:
        if self._link.admits(message.header.frame_id.encode()):
            self.mixer.receive(read_compensation(message))

    def _watch(self) -> None:
        if not self.hears_samples:
            self.mixer.release(self.now())
            self.apply()


class CompensationHolderNode(HoldingNode):
    """measurement, compensation -> held_compensation: the volts to add, once per sample."""

    kind = "compensation_holder"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._message = Float64()
        self._send = self.sender(Float64, "held_compensation")

    def status(self) -> Status:
        if not self.hears_samples:
            return WARN, f"waiting for {self.samples.name}", {}
        found = {
            "voltage_v": self._message.data,
            "late_compensations": self.mixer.hold.late,
            "refused_compensations": self.mixer.hold.refused,
        }
        return OK, "holding" if self.mixer.enabled else "disabled", found

    def apply(self) -> None:
        if self.hears_samples or self._message.data:
            self._message.data = self.mixer.push
            self._send(self._message)

    def let_go(self) -> None:
        self.mixer.release()
        self.apply()
