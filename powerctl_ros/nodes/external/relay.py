"""The `relay` node, which adds the push to a user's own command stream."""

import math
from typing import Any

from powerctl_ros.config import ConfigError
from powerctl_ros.msg import Command
from powerctl_ros.safety.ownership import new_signature

from ..runtime.base import BEST_EFFORT, OK, WARN, Status
from ..runtime.packed import COMMAND
from .compensation_holder import HoldingNode
from .streams import Stream


class RelayNode(HoldingNode):
    """Your commands, measurement, compensation -> your commands with the push, applied.

    Each command is passed on at once, whatever the damper does. Between commands the last is
    repeated when the push or the shaper changes it, but only while it is fresh, so that the
    controller's own time-out still works.
    """

    kind = "relay"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        config = self.config.relay
        if not config.type:
            raise ConfigError("relay.type is empty; name your stream's type, such as TwistStamped")
        self._stream = Stream(config)
        self._message: Any = None
        self._command = self._sent = math.nan
        self._sent_push = 0.0
        self._commanded_at = -math.inf
        self._unfit = 0
        self._signature = new_signature("applied").encode()
        self._send = self.sender(self._stream.message_type, config.output_topic)
        self._send_applied = self.sender(Command, "applied")
        # Best effort matches a publisher of either kind.
        self.listen(self._stream.message_type, config.input_topic, self._on_command, BEST_EFFORT)
        if self._stream.is_speed:
            self.mixer.shaper.add(-math.inf, 0.0)

    def status(self) -> Status:
        config, (unfit, self._unfit) = self.config.relay, (self._unfit, 0)
        found = {"push": self._sent_push, "shaper_delay_s": self.mixer.shaper.delay}
        if unfit:
            return WARN, f"commands pass unchanged, as they have no single {config.field!r}", found
        if not self._is_fresh(self.now()):
            return WARN, f"waiting for {self.resolve_topic_name(config.input_topic)}", found
        if not self.hears_samples:
            return WARN, "commands pass with no push, as the estimator is silent", found
        return OK, "relaying", found

    def apply(self) -> None:
        if self._message is not None:
            self._pass_on(repeat=True)
        elif self._stream.is_speed:
            self._tell(0.0, 0.0)

    def now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _is_fresh(self, now: float) -> bool:
        # A shaped move outlasts its command. A speed that no one renews must not.
        lapses = self._stream.is_speed and self._command != 0.0
        life = (self.config.relay.timeout or math.inf) + (
            0.0 if lapses else self.mixer.shaper.delay
        )
        return 0.0 <= now - self._commanded_at < life

    def _on_command(self, message: Any) -> None:
        try:
            command = self._stream.read(message)
        except LookupError:
            command = math.nan
        if not math.isfinite(command):
            self._message, self._unfit, self._sent_push = None, self._unfit + 1, 0.0
            self._tell(math.nan, 0.0)
            self._send(message)
            return
        self._message, self._command, self._commanded_at = message, command, self.now()
        self.mixer.shaper.add(self._commanded_at, command)
        self._pass_on(repeat=False)

    def _pass_on(self, repeat: bool) -> None:
        now = self.now()
        fresh = self._is_fresh(now)
        if not fresh:
            self._commanded_at = -math.inf  # or it would revive when time starts over
        if not fresh and not self._sent_push:
            if self._stream.is_speed:
                self.mixer.shaper.add(now, 0.0)  # the controller has timed out, and stopped
                self._tell(0.0, 0.0)
            return
        # Once the stream has gone stale, one last repeat takes the push away.
        push = self.mixer.push if fresh else 0.0
        total = self.mixer.shaper.at(now) + push
        if not repeat or total != self._sent:
            self._sent, self._sent_push = total, push
            self._stream.write(self._message, total)
            self._send(self._message)
            self._tell(total, push)

    def _tell(self, total: float, push: float) -> None:
        fields = 0, self.mixer.hold.sequence, False, total, push, 0.0, math.nan
        self._send_applied(COMMAND.pack(0, 0, self._signature, *fields))
