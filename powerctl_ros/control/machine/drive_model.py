"""What another machine's drive makes of its input. It is a model, and changes nothing sent."""

import math

from powerctl_ros.config import Config
from powerctl_ros.config.schema import DriveConfig, PowerControllerConfig

from ..gate import LARGEST, patience
from ..signals import Drive

_TRUSTED = 0.8  # of the top speed that was told, which the drive is sure to have
_SATURATED = 1.5  # of the largest push; a drive that is further behind its command would lose one
_JUMP_TIME, _FOLLOWED = 2.0, 0.3  # radians for a jump to fade; to this share of the largest push
_LAG_SHARE = 0.4  # of the model's delay, that is put down to the drive's own lag


class LimitedDrive:
    """A drive with limits. `value` is the input with which an ideal one would move the same way.

    A drive that follows with a `lag` reaches its slew only when its input is that far ahead.
    """

    def __init__(self, config: DriveConfig, lag: float = 0.0) -> None:
        self._slew, self._most = config.slew, config.command_max or math.inf
        self._lag = lag
        self.value = self._lagged = 0.0

    def restart(self, value: float) -> None:
        """Start as if the input had been constant for ever."""
        self.value = self._lagged = value

    def follow(self, wanted: float, seconds: float) -> float:
        """Hold the input `wanted` for so many `seconds`. Returns `value`."""
        span = self._lag + seconds
        reach = self._slew * span if self._slew else math.inf
        wanted = min(max(wanted, -self._most), self._most)
        self.value = min(max(wanted, self._lagged - reach), self._lagged + reach)
        self._lagged += (self.value - self._lagged) * (seconds / span if span else 1.0)
        return self.value


class Ceiling:
    """The largest input to which a push may take the drive.

    A drive that is asked for more than its top speed loses the push unseen, and with it its place.
    So if the input is a speed, or an identified machine's may be one, a push stays within the
    fastest command so far, or well within the top speed that was told.
    """

    def __init__(self, command_max: float, may_be_speed: bool) -> None:
        self._most = command_max or math.inf
        self._safe = _TRUSTED * command_max if may_be_speed else math.inf

    def at(self, command: float, largest_push: float) -> float:
        """The ceiling under this nominal command. It is never below the command's own size."""
        self._safe = max(self._safe, abs(command))
        return max(abs(command), min(max(self._safe, largest_push), self._most))


def ceiling_of(config: Config) -> Ceiling:
    """The ceiling of the machine that `config` describes."""
    block = config.power_controller
    may_be_speed = config.by_speed or (bool(block.model.frequencies) and not config.command)
    return Ceiling(block.drive.command_max, may_be_speed)


class DriveModel:
    """Models the drive twice: with the pushes, and without. The difference is what they did.

    `travel` is the integral of that difference, which on a machine that is driven by speed is the
    distance that the pushes have added. Nothing resets it, so that the machine keeps its place.
    """

    def __init__(
        self, block: PowerControllerConfig, by_speed: bool, stops: bool, omega: float
    ) -> None:
        """A drive that `stops` takes a missing command for zero. `omega` is the first mode's."""
        drive, lag = block.drive, _LAG_SHARE * block.delay
        self._base, self._total = LimitedDrive(drive, lag), LimitedDrive(drive, lag)
        self._by_speed, self._stops = by_speed, stops
        self._far = _SATURATED * block.max_voltage
        self._most = drive.command_max or math.inf
        # With no slew told, a jump of the command is taken to keep the drive busy for a while.
        self._limit, self._jump, self._fading = (
            math.inf if drive.slew else block.max_voltage,
            0.0,
            omega / _JUMP_TIME,
        )
        self._told, self._command = False, 0.0
        self._time, self._spacing = -math.inf, 0.0
        self.travel = 0.0

    def follow(self, t: float, sent: Drive) -> Drive:
        """What the drive did until the sample at time `t`, given what it was `sent`."""
        seconds, self._time = max(t - self._time, 0.0), t
        if seconds == math.inf:
            seconds = 0.0
        push = sent.sent_push if abs(sent.sent_push) < LARGEST and sent.active else 0.0
        before = self._command
        was_told, self._told = self._told, sent.base is not None and abs(sent.base) < LARGEST
        if sent.base is not None and self._told:
            self._command = sent.base
            if not (was_told or self._by_speed):  # a position may have been anywhere meanwhile
                self._base.restart(sent.base)
                self._total.restart(sent.base)
        elif self._stops:
            self._command = 0.0
        base = self._base.follow(self._command, seconds)
        total = self._total.follow(self._command + push, seconds)
        # In a longer gap, the mixer has ended the push.
        self.travel += (total - base) * min(seconds, patience(self._spacing))
        self._spacing = seconds
        if not self._told:
            return Drive(sent.active, None, None, total - base, schedule=sent.schedule)
        saturated = abs(self._command - base) > self._far or abs(self._command) > self._most
        jump = max(abs(self._command - before) - self._limit, 0.0) * (was_told or self._by_speed)
        self._jump = self._jump * math.exp(-seconds * self._fading) + jump
        saturated |= self._jump > _FOLLOWED * self._limit
        return Drive(sent.active, base, total, schedule=sent.schedule, saturated=saturated)
