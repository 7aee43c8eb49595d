"""One damper's end in a relay or a holder."""

import math
import time
from collections.abc import Callable
from typing import Any

from powerctl_ros.config import Config
from powerctl_ros.control.gate import REJECT
from powerctl_ros.control.mixer import Mixer
from powerctl_ros.msg import Compensation, Measurement, Plan, Settings, Supervision
from powerctl_ros.recordings.messages import read_compensation, read_plan, read_supervision

from ..runtime.base import (
    BEST_EFFORT,
    FAST_PATIENCE,
    LATCHED,
    RELIABLE,
    SLOW_PATIENCE,
    PowerctlNode,
)
from ..runtime.packed import MEASUREMENT

SILENCE = 0.1  # s without a sample, after which the schedule cannot be followed
_MISSED = 3.5  # samples that must be missing too, for a slow sensor


class Axis:
    """Plays the pushes on the topics under `prefix` through a `mixer`, in the samples' time.

    `now()` is the time of the commands, if they have a clock. `played()` follows each sample.
    """

    def __init__(
        self,
        node: PowerctlNode,
        config: Config,
        prefix: str,
        now: Callable[[], float | None],
        played: Callable[[], None],
    ) -> None:
        self._node, self.config, self.prefix = node, config, prefix
        self._now, self._played, self.mixer = now, played, Mixer(config)
        self._heard, self._spacing = -math.inf, 0.0
        self.samples = node.depend_on(
            Measurement, f"{prefix}measurement", self._on_sample, RELIABLE, FAST_PATIENCE, raw=True
        )
        self._follow(Compensation, "compensation", read_compensation)
        self._follow(Plan, "plan", read_plan)
        node.listen(Supervision, f"{prefix}supervision", self._on_supervision, LATCHED)
        node.listen(Settings, f"{prefix}settings", self._on_settings, LATCHED)

    @property
    def hears_samples(self) -> bool:
        """Whether they are coming."""
        return time.monotonic() - self._heard <= max(SILENCE, _MISSED * self._spacing)

    def watch(self) -> None:
        """Let go once the samples have stopped."""
        if not self.hears_samples:
            self.mixer.release(self._now())

    def _follow(self, kind: type, topic: str, read: Callable[[Any], Any]) -> None:
        def on_message(message: Any) -> None:
            if link.admits(message.header.frame_id.encode()):
                self.mixer.receive(read(message))

        link = self._node.depend_on(
            kind, self.prefix + topic, on_message, BEST_EFFORT, SLOW_PATIENCE
        )

    def _on_supervision(self, message: Supervision) -> None:
        self.mixer.allowed = read_supervision(message).allowed

    def _on_settings(self, message: Settings) -> None:
        if configs := self._node.read_settings(message, self.config):
            self.config = configs[0]
            self.mixer.configure(self.config)

    def _on_sample(self, data: bytes) -> None:
        sec, nanosec, frame, _, _, _, y, _, _ = MEASUREMENT.unpack(data)
        if not self.samples.admits(frame):
            return
        t, before = sec + nanosec / 1e9, self.mixer.gate.last
        if self.mixer.play(t, y, self._now()) is not REJECT:
            self._heard = time.monotonic()
            self._spacing = t - before if 0.0 < t - before < FAST_PATIENCE else self._spacing
        self.watch()
        self._played()
