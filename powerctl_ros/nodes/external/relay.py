"""The `relay` node, which adds the pushes to a user's own command stream."""

import math
from typing import Any

from powerctl_ros.config import ConfigError
from powerctl_ros.config.schema import STREAMS
from powerctl_ros.control.prior import prior_model
from powerctl_ros.control.shaping import shaper_for
from powerctl_ros.control.stream_mixer import StreamMixer
from powerctl_ros.msg import Command
from powerctl_ros.safety.ownership import new_signature

from ..runtime.base import BEST_EFFORT, OK, WARN, Status
from ..runtime.packed import COMMAND
from ..runtime.wiring import mismatch, other_clock, second_publisher
from .compensation_holder import HoldingNode
from .neighbours import Stamps, follow_goals, objection, unsafe_settings
from .streams import Stream

_LOOK_PERIOD = 0.25  # s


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
        if config.type not in STREAMS:
            raise ConfigError(
                f"relay.type = {config.type!r}: a relay needs your stream's type, "
                "such as TwistStamped"
            )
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
        commands = self.listen(
            self._stream.message_type, config.input_topic, self._on_command, BEST_EFFORT
        )
        output = self.resolve_topic_name(config.output_topic)
        self._ends = commands, next(end for end in self.publishers if end.topic_name == output)
        self._stamps, self._objection = Stamps(), objection(self, self.config)
        self._standing: float | None = None  # a command to stand still: its stamp, less its arrival
        self.every(_LOOK_PERIOD, self._look_around)
        if config.type == "JointTrajectory":
            # Any further message would replace the planned move.
            follow_goals(self, config.output_topic, self._drop_command)
        for sentence in unsafe_settings(config):
            self.get_logger().warning(sentence)

    def miswiring(self) -> str | None:
        remedy = "both ends and relay.type must agree"
        found = (
            *(mismatch(self, end, remedy) for end in self._ends),
            second_publisher(self, self.config.relay.output_topic),
            self._objection or other_clock(self) or self._stamps.mismatch(),
        )
        return next(filter(None, found), None) or super().miswiring()

    def status(self) -> Status:
        config, (unfit, self._unfit) = self.config.relay, (self._unfit, 0)
        found = {f"{a.prefix}push": a.mixer.push if self._message else 0.0 for a in self.axes}
        found["shaper_delay_s"] = self._mixer.delay
        if unfit:
            fields = " or ".join(map(repr, self._fields))
            remedy = "; whole trajectories need the adder" * (config.type == "JointTrajectory")
            return WARN, f"commands pass unchanged, as they have no single {fields}{remedy}", found
        if not self.count_subscribers(output := self._ends[1].topic_name):
            return WARN, f"no one reads {output}; check relay.output_topic", found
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

    def _drop_command(self) -> None:
        self._message = None
        for mixer in self._mixers:
            mixer.lapse()
        self.let_go()

    def _look_around(self) -> None:
        axis = self.axes[0]
        self._stamps.see_sample(self.now(), axis.mixer.gate.last if axis.hears_samples else None)
        self._objection = objection(self, self.config)
        if self._objection:
            self.let_go()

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
        self._unfit += not fit
        self._stamps.see_command(now, stamp := stream.stamp(message))
        # Simulated time is zero until the first /clock comes.
        if fit := fit and now > 0.0 and not self._objection:
            stands = self.config.by_speed and not any(numbers)
            self._standing = stamp - now if stands else None
            # A shaped move outlasts its command. A speed that no one renews must not.
            tail = 0.0 if config.is_speed and not stands else self._mixer.delay
            life = (config.timeout or math.inf) + tail + config.linger * stands
            self._mixer.command(now, numbers, places, life, stream.names(message))
        else:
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
        # Only a command to stand still is ever made younger, so no dead sender keeps a speed up.
        standing = self._standing if repeat and self.config.relay.is_speed else None
        if not repeat or totals != self._sent or (standing is not None and any(totals)):
            self._sent, self._repeated = totals, repeat
            if standing is not None:
                self._stream.restamp(self._message, now + standing)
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
