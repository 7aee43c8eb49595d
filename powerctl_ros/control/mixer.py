"""The one place where a push meets the command."""

import math

from powerctl_ros.config import Config

from . import constants
from .echo import Echo
from .gate import REJECT, RESTART, SampleGate, Verdict
from .hold import Hold
from .limits import DriveLimits
from .prior import prior_model
from .shaping import Shaper, shaper_for
from .signals import Answer


class Mixer:
    """total = limit(shaped command + push), in the unit of the machine's input.

    Pushes are scheduled in the samples' time `t`. The slew, the shaper and the time-out run on
    `now`, the time of the commands, which only in the relay is another clock.
    No `push` is larger than `allowed`. Unless `enabled`, a command passes as it is.
    """

    def __init__(self, config: Config, *, own_pi: bool = False) -> None:
        """Under our `own_pi` the sum has the PI's limits, and otherwise `relay` has its say."""
        pi, relay = config.pi_regulator, config.relay
        self.gate, self.hold = SampleGate(), Hold(config.power_controller.max_voltage)
        block, model = config.power_controller, prior_model(config)
        self.shaper = Shaper(shaper_for(model, "none" if own_pi else relay.shaper))
        self._slew, self._is_speed = 0.0 if own_pi else relay.slew, relay.is_speed
        self._low = pi.voltage_min if own_pi else -math.inf
        self._high = pi.voltage_max if own_pi else math.inf
        drive = block.drive
        if block.plans_ramps and not (own_pi or self._slew):
            # A ramp that starts late, is cut back or expires must not become a step.
            steep = constants.STEEP[bool(drive.slew)]
            self._slew = steep * block.max_voltage * model.poles[0].imag
        by_speed = config.by_speed
        self.limits = DriveLimits(drive, by_speed)
        self._paced, self._command = DriveLimits(drive, by_speed=False), 0.0  # ahead of the shaper
        self._left = 0.0 if by_speed else None  # the command that stands while there are none
        self.echo = Echo() if relay.type and not by_speed else None
        self.enabled, self.allowed = True, math.inf
        self.push = self._mixed = 0.0  # the present one, and that in the last sum
        self._slewed_at = self._commanded_at = self._lapses_at = math.inf

    def configure(self, config: Config) -> None:
        """Take new live parameters."""
        self.hold.limit = config.power_controller.max_voltage

    def reset(self) -> None:
        """Forget every push. A command that is being shaped runs on."""
        self.hold.clear()

    def receive(self, answer: Answer) -> None:
        """Schedule a push."""
        self.hold.receive(answer)

    def play(self, t: float, reading: float, now: float | None = None) -> Verdict:
        """Bring `push` up to date with one sample."""
        verdict = self.gate.judge(t, reading)
        if verdict is RESTART:
            self.hold.restart(t)
        push = self.hold.blind_at(t) if verdict is REJECT else self.hold.at(t, reading)
        if abs(push) > self.allowed:
            push = math.copysign(self.allowed, push)
        if self._slew:
            self._approach(push, t if now is None else now)
        else:
            self.push = push
        if not self.enabled:
            self.push = 0.0
        return verdict

    def release(self, now: float | None = None) -> None:
        """Take the push away, as no samples come. With a clock, that happens within the slew."""
        if self._slew and now is not None:
            self._approach(0.0, now)
        else:
            self.push = 0.0

    def command(self, now: float, value: float, life: float = math.inf) -> None:
        """Take the user's command, which holds for `life` seconds.

        After a lapse, a machine that is driven by speed has stopped. Any other may be anywhere.
        """
        if not (self.enabled and self.is_live(now)):
            self._paced.restart(0.0 if self._is_speed and self.enabled else value)
            self.shaper.restart(self._paced.total)
            if self.echo:
                self.echo.restart()
            if self._left is None or not self.enabled:
                self.limits.restart(value)
            else:
                self.limits.follow(now, self._left, 0.0)
        if self._left is not None and not self._is_speed:
            self._left = value
        if self.echo and self.enabled:
            self.echo.see(value, self._mixed)
        self._command = value
        self._commanded_at, self._lapses_at = now, now + life

    def lapse(self) -> None:
        """The last command holds no longer."""
        self._commanded_at = math.inf

    def is_live(self, now: float) -> bool:
        """Whether the last command still holds. Once it has lapsed, no clock can revive it."""
        if not self._commanded_at <= now < self._lapses_at:
            self.lapse()
        return self._commanded_at < math.inf

    def base(self, now: float) -> float:
        """The shaped command, without the pushes that have come back in it.

        It is limited before it is shaped. A limit behind the shaper would spoil the timing.
        """
        command = self._command
        if self.shaper.delay:
            self._paced.follow(now, command, 0.0)
            self.shaper.add(now, self._paced.total)
            command = self.shaper.at(now)
        return command - (self.echo.absorbed if self.echo else 0.0)

    def mix(self, now: float) -> float:
        """What to send: `base` and the push, within the drive's `limits`."""
        self.limits.follow(now, self.base(now), self.push)
        self._mixed = self.push
        return self.limits.total

    def add(self, base: float) -> float:
        """Our own PI's `base` with the push, within the coil's limits."""
        total = base + self.push
        return self._high if total > self._high else self._low if total < self._low else total

    def _approach(self, push: float, now: float) -> None:
        if math.isfinite(now):
            reach, self._slewed_at = self._slew * max(now - self._slewed_at, 0.0), now
            self.push = min(max(push, self.push - reach), self.push + reach)
