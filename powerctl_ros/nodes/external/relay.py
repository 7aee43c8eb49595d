"""The `relay` node, which adds the pushes to a user's own command stream."""

import math
from typing import Any

from powerctl_ros.config import ConfigError
from powerctl_ros.control.prior import prior_model
from powerctl_ros.control.shaping import shaper_for
from powerctl_ros.control.stream_mixer import StreamMixer
from powerctl_ros.msg import Command
from powerctl_ros.safety.ownership import new_signature

from ..runtime.base import BEST_EFFORT, OK, WARN, Status
from ..runtime.packed import COMMAND
from .compensation_holder import HoldingNode
from .streams import Stream


class RelayNode(HoldingNode):
    """Your commands, and each axis's pushes -> your commands, and each axis's `applied`.

    Each command is passed on at once, whatever the damper does. Between commands the last is
    repeated when a mixer changes it, but only within the sender's dead-man time.
    """

    kind = "relay"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._message: Any = None  # the last command, until it is let go
        config = self.config.relay
        if not config.type:
            raise ConfigError("relay.type is empty; name your stream's type, such as TwistStamped")
        self._stream, self._mixers = Stream(config), [axis.mixer for axis in self.axes]
        self._fields = [axis.config.relay.field for axis in self.axes]
        first, *others = (prior_model(axis.config) for axis in self.axes)
        impulses = shaper_for(first, config.shaper, *others)
        self._mixer = StreamMixer(self._mixers, impulses, config.is_speed)
        self._sent: list[float] = []
        self._told = [(math.nan, math.nan)] * len(self.axes)
        self._repeated, self._unfit = False, 0
        self._signature = new_signature("applied").encode()
        self._send = self.sender(self._stream.message_type, config.output_topic)
        self._send_applied = [self.sender(Command, f"{axis.prefix}applied") for axis in self.axes]
        # Best effort matches a publisher of either kind.
        self.listen(self._stream.message_type, config.input_topic, self._on_command, BEST_EFFORT)

    def status(self) -> Status:
        config, (unfit, self._unfit) = self.config.relay, (self._unfit, 0)
        found = {f"{a.prefix}push": a.mixer.push if self._message else 0.0 for a in self.axes}
        found["shaper_delay_s"] = self._mixer.delay
        if unfit:
            fields = " or ".join(map(repr, self._fields))
            return WARN, f"commands pass unchanged, as they have no single {fields}", found
        if not self.enabled:
            return OK, "disabled: commands pass unchanged", found
        if not self._mixer.is_live(self.now()):
            return WARN, f"idle: waiting for {self.resolve_topic_name(config.input_topic)}", found
        if silent := [f"{axis.prefix}estimator" for axis in self.axes if not axis.hears_samples]:
            return WARN, f"commands pass with no push, as the {silent[0]} is silent", found
        echoes = any(mixer.echo and mixer.echo.share for mixer in self._mixers)
        return OK, "relaying commands that echo the position" if echoes else "relaying", found

    def now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def apply(self) -> None:
        if self._message is None:
            return
        if self._mixer.is_live(now := self.now()):
            self._pass_on(now, repeat=True)
        elif self.config.relay.is_speed and (self._repeated or self._sent != self._mixer.numbers):
            # Each repeat has put off the controller's own time-out, so the stop is ours to send.
            self._send(self._stream.stop(self._message))
            self._fall_idle()
        else:
            self.let_go()

    def let_go(self) -> None:
        if self._message is not None and self._sent != self._mixer.numbers:
            self._stream.write(self._message, self._mixer.numbers)
            self._send(self._message)
        for mixer in self._mixers:
            mixer.release()
        self._fall_idle()

    def _watch(self) -> None:
        for axis in self.axes:
            axis.watch()
        self.apply()

    def _fall_idle(self) -> None:
        self._message = None
        for k in range(len(self.axes)):
            self._tell(k, math.nan, 0.0)

    def _on_command(self, message: Any) -> None:
        stream, config, now = self._stream, self.config.relay, self.now()
        numbers = stream.read(message)
        found = (stream.index(message, field) for field in self._fields)
        places = [k for k in found if k is not None and k < len(numbers)]
        fit = len(places) == len(self._fields) and all(math.isfinite(numbers[k]) for k in places)
        if fit:
            # A shaped move outlasts its command. A speed that no one renews must not.
            tail = 0.0 if config.is_speed and any(numbers) else self._mixer.delay
            life = (config.timeout or math.inf) + tail
            self._mixer.command(now, numbers, places, life, stream.names(message))
        else:
            self._unfit += 1
            for mixer in self._mixers:
                mixer.lapse()
        if fit and self.enabled:
            self._message = message
            self._pass_on(now, repeat=False)
        else:
            self._send(message)
            self._fall_idle()

    def _pass_on(self, now: float, repeat: bool) -> None:
        totals = self._mixer.mix(now)
        if not repeat or totals != self._sent:
            self._sent, self._repeated = totals, repeat
            self._stream.write(self._message, totals)
            self._send(self._message)
        for k, mixer in enumerate(self._mixers):
            news = mixer.limits.total, mixer.limits.total - mixer.limits.base
            if not repeat or news != self._told[k]:
                self._tell(k, *news)

    def _tell(self, k: int, total: float, push: float) -> None:
        self._told[k] = total, push
        fields = 0, self._mixers[k].hold.sequence, False, total, push, 0.0, math.nan
        self._send_applied[k](COMMAND.pack(0, 0, self._signature, *fields))
