"""One damper's end in a relay or a holder."""

import time
from collections.abc import Callable
from typing import Any

from powerctl_ros.config import Config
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


class Axis:
    """Plays the pushes on the topics under `prefix` through a `mixer`, in the samples' time.

    The mixer's own clock is the steady one, which nothing can stop. `played()` follows each sample.
    """

    def __init__(
        self,
        node: PowerctlNode,
        config: Config,
        prefix: str,
        played: Callable[[], None],
    ) -> None:
        self._node, self.config, self.prefix = node, config, prefix
        self._played, self.mixer = played, Mixer(config)
        self.samples = node.depend_on(
            Measurement, f"{prefix}measurement", self._on_sample, RELIABLE, FAST_PATIENCE, raw=True
        )
        self._follow(Compensation, "compensation", read_compensation)
        self._follow(Plan, "push_plan", read_plan)
        node.listen(Supervision, f"{prefix}supervision", self._on_supervision, LATCHED)
        node.listen(Settings, f"{prefix}settings", self._on_settings, LATCHED)

    @property
    def hears_samples(self) -> bool:
        """Whether fresh, good ones are coming."""
        return self.mixer.is_fed(time.monotonic())

    def watch(self) -> None:
        """Let go once the samples have stopped."""
        self.mixer.wait(time.monotonic())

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
        if self.samples.admits(frame):
            self.mixer.play(sec + nanosec / 1e9, y, time.monotonic())
            self._played()
