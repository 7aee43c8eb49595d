"""One damper's end in a relay or a holder."""

import math
import time
from collections.abc import Callable

from powerctl_ros import msg
from powerctl_ros.config import Config
from powerctl_ros.control.machine.mixer import mixer_of
from powerctl_ros.control.signals import Compensation, Plan
from powerctl_ros.recordings.messages import read_supervision
from powerctl_ros.safety.ownership import new_signature

from ..runtime.base import PowerctlNode
from ..runtime.packed import COMMAND, Sample
from ..runtime.qos import LATCHED


class Axis:
    """Plays the pushes on the topics under `prefix` through a `mixer`, in the samples' time.

    The mixer's own clock is the steady one, which nothing can stop. `played()` follows each sample.
    """

    def __init__(
        self, node: PowerctlNode, config: Config, prefix: str, played: Callable[[], None]
    ) -> None:
        self._node, self.config, self.prefix = node, config, prefix
        self._played, self.mixer, self._sequence = played, mixer_of(config), 0
        self.samples = node.take_samples(self._on_sample, prefix)
        node.take_signals("compensation", Compensation, self.mixer.hold.receive, prefix)
        node.take_signals("push_plan", Plan, self.mixer.hold.receive, prefix)
        node.listen(msg.Supervision, f"{prefix}supervision", self._on_supervision, LATCHED)
        node.listen(msg.Settings, f"{prefix}settings", self._on_settings, LATCHED)
        self._send_applied = node.sender(msg.Command, f"{prefix}applied")
        self._signature, self.told = new_signature("applied").encode(), (math.nan, math.nan)

    @property
    def hears_samples(self) -> bool:
        """Whether fresh, good ones are coming."""
        return self.mixer.is_fed(time.monotonic())

    def watch(self) -> None:
        """Let go once the samples have stopped."""
        self.mixer.wait(time.monotonic())

    def tell(self, total: float, push: float) -> None:
        """Let the estimator know what the machine was sent. A `total` of NaN is unknown."""
        self.told = total, push
        fields = self._sequence, self.mixer.hold.sequence, False, total, push, 0.0, math.nan
        self._send_applied(COMMAND.pack(0, 0, self._signature, *fields))

    def _on_supervision(self, message: msg.Supervision) -> None:
        self.mixer.allowed = read_supervision(message).allowed

    def _on_settings(self, message: msg.Settings) -> None:
        if configs := self._node.read_settings(message, self.config):
            self.config = configs[0]
            self.mixer.hold.limit = self.config.power_controller.max_voltage

    def _on_sample(self, sample: Sample) -> None:
        self._sequence = sample.sequence
        self.mixer.play(sample.time, sample.position, time.monotonic())
        self._played()
