"""The `relay` node, which adds the pushes to a user's own command stream."""

import math
from typing import Any

from powerctl_ros.config import ConfigError
from powerctl_ros.config.schema import STREAMS
from powerctl_ros.control.machine.shaping import shaper_for
from powerctl_ros.control.machine.stream_mixer import StreamMixer
from powerctl_ros.control.prior import prior_model

from ..runtime.base import OK, WARN, Status
from ..runtime.qos import BEST_EFFORT
from ..runtime.wiring import mismatch, other_clock, second_publisher
from .compensation_holder import HoldingNode
from .neighbours import Stamps, follow_goals, objection, unsafe_settings
from .streams import Stream

_LOOK_PERIOD = 0.25  # s
_LINGER = 10.0  # periods of the slowest mode, unless relay.linger says otherwise


class RelayNode(HoldingNode):
    """Your commands, and each axis's pushes -> your commands, and each axis's `applied`.

    Each command is passed on at once, whatever the damper does. Between commands the last is
    repeated when a mixer changes it, but only within the sender's dead-man time.
    """

    kind = "relay"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._message: Any = None  # the last command
        self._holds = False  # whether that is being shaped, pushed and repeated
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
        slowest = min(model.poles[0].imag for model in (first, *others))
        self._linger = config.linger or _LINGER * math.tau / slowest
        self._sent: list[float] = []
        self._repeated, self._unfit = False, 0
        self._send = self.sender(self._stream.message_type, config.output_topic)
        # Best effort matches a publisher of either kind.
        commands = self.listen(
            self._stream.message_type, config.input_topic, self._on_command, BEST_EFFORT
        )
        output = self.resolve_topic_name(config.output_topic)
        self._ends = commands, next(end for end in self.publishers if end.topic_name == output)
        self._stamps, self._objection = Stamps(), objection(self)
        self.every(_LOOK_PERIOD, self._look_around)
        if config.type == "JointTrajectory":
            # Any further message would replace the planned move.
            follow_goals(self, config.output_topic, self._drop_command)
        for sentence in unsafe_settings(self.config):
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
        found = {f"{a.prefix}push": a.mixer.push if self._holds else 0.0 for a in self.axes}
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
            return (
                WARN,
                f"commands pass with no push, as the {silent[0]} sends no fresh, good sample",
                found,
            )
        return OK, "relaying", found

    def now(self) -> float:
        """The time of the commands."""
        return float(self.get_clock().now().nanoseconds / 1e9)

    def apply(self) -> None:
        is_live = self._mixer.is_live(now := self.now())
        if not self._holds:
            if not math.isnan(self.axes[0].told[0]) and (self.enabled or not is_live):
                self._fall_idle()
        elif is_live:
            self._pass_on(now, repeat=True)
        elif self.config.relay.is_speed and (self._repeated or self._sent != self._mixer.numbers):
            # Each repeat has put off the controller's own time-out, so the stop is ours to send.
            self._put([0.0] * len(self._sent))
            self._fall_idle()
        else:
            self.let_go()

    def let_go(self) -> None:
        if self._holds and self._sent != self._mixer.numbers:
            self._put(self._mixer.numbers)
            self._mixer.skip_shaping()
        for mixer in self._mixers:
            mixer.release()
        self._fall_idle()

    def leave(self) -> None:
        """No later command will get through, so a speed ends, and a position stays where it is."""
        if self.config.by_speed and any(self._sent):
            self._put([0.0] * len(self._sent))
        elif self._holds and self._sent != (shaped := self._mixer.shaped(self.now())):
            self._put(shaped)
        self._fall_idle()

    def _drop_command(self) -> None:
        self._holds = False
        self._mixer.lapse()
        self.let_go()

    def _look_around(self) -> None:
        axis = self.axes[0]
        self._stamps.see_sample(self.now(), axis.mixer.gate.last if axis.hears_samples else None)
        self._objection = objection(self)
        if self._objection:
            self.let_go()

    def _watch(self) -> None:
        for axis in self.axes:
            axis.watch()
        self.apply()

    def _fall_idle(self) -> None:
        self._holds = False
        for axis in self.axes:
            axis.tell(math.nan, 0.0)

    def _on_command(self, message: Any) -> None:
        stream, now = self._stream, self.now()
        self._message, numbers = message, stream.read(message)
        found = (stream.index(message, field) for field in self._fields)
        places = [k for k in found if k is not None and k < len(numbers)]
        fit = len(places) == len(self._fields) and all(math.isfinite(numbers[k]) for k in places)
        self._unfit += not fit
        self._stamps.see_command(now, stream.stamp(message))
        # Simulated time is zero until the first /clock comes.
        if fit := fit and now > 0.0 and not self._objection:
            self._mixer.command(now, numbers, places, self._life(numbers), stream.names(message))
        else:
            self._mixer.lapse()
        if fit and self.enabled:
            self._holds = True
            self._pass_on(now, repeat=False)
            return
        self._send(message)
        self._sent, self._holds = numbers, False
        if fit:  # the estimator follows the drive meanwhile, so that the machine keeps its place
            self._mixer.skip_shaping()
            for axis, place in zip(self.axes, places, strict=True):
                axis.tell(numbers[place], 0.0)
        else:
            self._fall_idle()

    def _life(self, numbers: list[float]) -> float:
        """Pushes that end with a move's last command leave more swing than none, so they linger.

        A shaped move outlasts its command too. A speed that no one renews must do neither.
        """
        config = self.config.relay
        timeout, stands = config.timeout or math.inf, not any(numbers)
        if config.is_speed and not stands:
            return timeout
        # A repeat to a trajectory controller could replace another sender's move.
        lingers = (stands or self.config.command == "position") and config.type != "JointTrajectory"
        return timeout + self._mixer.delay + self._linger * lingers

    def _pass_on(self, now: float, repeat: bool) -> None:
        bases = self._mixer.shaped(now)
        totals = self._mixer.mix(bases)
        # A controller of twists times out, so a steady push has to be repeated too.
        steady = self.config.relay.is_speed and any(totals) and not any(self._mixer.numbers)
        if not repeat or totals != self._sent or steady:
            self._repeated = repeat
            self._put(totals)
        for axis, place in zip(self.axes, self._mixer.places, strict=True):
            news = totals[place], totals[place] - bases[place]
            if not repeat or news != axis.told:
                axis.tell(*news)

    def _put(self, numbers: list[float]) -> None:
        """Send the last command with these numbers.

        Only a stop is ever made younger, so that no dead sender keeps a speed up.
        """
        if not (any(numbers) and any(self._mixer.numbers)):
            self._stream.restamp(self._message, self.now() - self._stamps.age)
        self._stream.write(self._message, numbers)
        self._send(self._message)
        self._sent = numbers
