"""The one place where a push meets another controller's command. It keeps two rules.

1. What is sent is the command plus a push that is no larger than its limit. See `mix`.
2. A push ends unless fresh, good samples keep it alive. See `is_fed` and `wait`.
"""

import math

from powerctl_ros.config import Config

from ..gate import ACCEPT, REJECT, RESTART, SILENCE, SampleGate, patience
from ..hold import Hold
from ..prior import prior_model
from .drive_model import Ceiling, ceiling_of

_LONGEST_SPACING = 1.0  # s between samples; any longer is a gap
_STEEP = 0.7, 1.5  # of the largest push: its change in a radian, without and with a drive's slew
_LEAST_ADVANCE = 0.001  # s by which the stamps must have moved on, for a sample to be fresh


class Mixer:
    """Plays the pushes in its `hold`, and adds them. Sizes are in the unit of the machine's input.

    Pushes are scheduled by the samples' stamps `t`. Whether samples still come is judged by `now`,
    which is the caller's own clock. The supervisor sets the push that is `allowed`.
    """

    def __init__(self, limit: float, slew: float, ceiling: Ceiling) -> None:
        """No push passes `limit`, nor changes by more than `slew` in a second, unless that is 0."""
        self.gate, self.hold = SampleGate(), Hold(limit)
        self._slew, self._ceiling = slew, ceiling
        self.enabled, self.allowed, self.push = True, math.inf, 0.0
        self._played = self._fresh_stamp = self._fed_at = self._now = -math.inf
        self._patience = SILENCE

    def mix(self, command: float) -> float:
        """What to send for `command`. The push gives way at the drive's top; the command never."""
        if not (self.enabled and math.isfinite(command)):
            return command
        push = _clip(self.push, self.hold.limit)
        total = _clip(command + push, self._ceiling.at(command, abs(push)))
        return total if math.isfinite(total) else command

    def is_fed(self, now: float) -> bool:
        """Whether a good sample with a newer stamp has come lately."""
        return 0.0 <= now - self._fed_at <= self._patience

    def wait(self, now: float) -> None:
        """Let time pass. With no fresh samples, the push fades as fast as its slew allows."""
        seconds, self._now = now - self._now, now
        if not self.is_fed(now):
            self._approach(0.0, seconds if seconds >= 0.0 else math.inf)

    def play(self, t: float, reading: float, now: float) -> None:
        """Bring `push` up to date with one sample."""
        verdict, spacing = self.gate.judge(t, reading), t - self._fresh_stamp
        if verdict is RESTART:
            self.hold.restart(t)
            self._played = self._fresh_stamp = t
            if not self.gate.restarts:  # the very first sample, and no step back
                self._fed_at = now
        elif verdict is ACCEPT and spacing >= _LEAST_ADVANCE:
            self._fresh_stamp, self._fed_at = t, now
            if spacing < _LONGEST_SPACING:
                self._patience = patience(spacing)
        wanted = self.hold.blind_at(t) if verdict is REJECT else self.hold.at(t)
        seconds = t - self._played
        if verdict is ACCEPT or 0.0 < seconds < _LONGEST_SPACING:
            self._played = t
            if self.is_fed(now):
                self._approach(_clip(wanted, self.allowed), max(seconds, 0.0))
        self.wait(now)

    def release(self) -> None:
        """Take the push away at once."""
        self.push = 0.0

    def _approach(self, wanted: float, seconds: float) -> None:
        reach = self._slew * seconds if self._slew else math.inf
        push = min(max(wanted, self.push - reach), self.push + reach)
        self.push = _clip(push, self.hold.limit) if self.enabled else 0.0


def mixer_of(config: Config) -> Mixer:
    """The mixer of the machine that `config` describes."""
    return Mixer(config.power_controller.max_voltage, push_slew(config), ceiling_of(config))


def push_slew(config: Config) -> float:
    """A ramp that starts late, is cut back or expires must not become a step. 0 is no limit."""
    block = config.power_controller
    if config.relay.slew or not block.plans_ramps:
        return config.relay.slew
    omega: float = prior_model(config).poles[0].imag
    return _STEEP[bool(block.drive.slew)] * block.max_voltage * omega


def _clip(value: float, most: float) -> float:
    """Zero, if either is NaN."""
    return min(max(value, -most), most) if value == value and most > 0.0 else 0.0
