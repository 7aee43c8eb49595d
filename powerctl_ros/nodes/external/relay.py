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

_TICK = 0.02  # s between looks at the time-out, however seldom the samples come


class RelayNode(HoldingNode):
    """Your commands, measurement, compensation, supervision, enable -> your commands, applied.

    Each command is passed on at once, whatever the damper does. Between commands the last is
    repeated when the push or the shaper changes it, but only within the sender's dead-man time.
    """

    kind = "relay"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._message: Any = None  # the last command, until it is let go
        config = self.config.relay
        if not config.type:
            raise ConfigError("relay.type is empty; name your stream's type, such as TwistStamped")
        self._stream = Stream(config)
        self._command = self._sent = math.nan
        self._repeated, self._unfit = False, 0
        self._signature = new_signature("applied").encode()
        self._send = self.sender(self._stream.message_type, config.output_topic)
        self._send_applied = self.sender(Command, "applied")
        # Best effort matches a publisher of either kind.
        self.listen(self._stream.message_type, config.input_topic, self._on_command, BEST_EFFORT)
        self.every(_TICK, self.apply)

    def status(self) -> Status:
        config, mixer, (unfit, self._unfit) = self.config.relay, self.mixer, (self._unfit, 0)
        found = {"push": mixer.push if self._message else 0.0, "shaper_delay_s": mixer.shaper.delay}
        if unfit:
            return WARN, f"commands pass unchanged, as they have no single {config.field!r}", found
        if not mixer.enabled:
            return OK, "disabled: commands pass unchanged", found
        if not mixer.is_live(self.now()):
            return WARN, f"idle: waiting for {self.resolve_topic_name(config.input_topic)}", found
        if not self.hears_samples:
            return WARN, "commands pass with no push, as the estimator is silent", found
        echoes = mixer.echo and mixer.echo.share
        return OK, "relaying commands that echo the position" if echoes else "relaying", found

    def now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def apply(self) -> None:
        if self._message is None:
            return
        if self.mixer.is_live(now := self.now()):
            self._pass_on(now, repeat=True)
        elif self.config.relay.is_speed and (self._repeated or self._sent != self._command):
            # Each repeat has put off the controller's own time-out, so the stop is ours to send.
            self._send(self._stream.stop(self._message))
            self._fall_idle()
        else:
            self.let_go()

    def let_go(self) -> None:
        if self._message is not None and self._sent != self._command:
            self._stream.write(self._message, self._command)
            self._send(self._message)
        self.mixer.release()
        self._fall_idle()

    def _fall_idle(self) -> None:
        self._message = None
        self._tell(math.nan, 0.0)

    def _on_command(self, message: Any) -> None:
        try:
            command = self._stream.read(message)
        except LookupError:
            command = math.nan
        now, mixer = self.now(), self.mixer
        if not math.isfinite(command):
            self._unfit += 1
            mixer.lapse()
        else:
            # A shaped move outlasts its command. A speed that no one renews must not.
            tail = 0.0 if self._stream.moves(message) else mixer.shaper.delay
            mixer.command(now, command, (self.config.relay.timeout or math.inf) + tail)
        if math.isfinite(command) and mixer.enabled:
            self._message, self._command = message, command
            self._pass_on(now, repeat=False)
        else:
            self._send(message)
            self._fall_idle()

    def _pass_on(self, now: float, repeat: bool) -> None:
        total = self.mixer.add(self.mixer.base(now))
        if not repeat or total != self._sent:
            self._sent, self._repeated = total, repeat
            self._stream.write(self._message, total)
            self._send(self._message)
            self._tell(total, self.mixer.push)

    def _tell(self, total: float, push: float) -> None:
        fields = 0, self.mixer.hold.sequence, False, total, push, 0.0, math.nan
        self._send_applied(COMMAND.pack(0, 0, self._signature, *fields))
