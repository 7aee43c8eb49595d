"""The one place where a push meets the command."""

import math

from powerctl_ros.config import Config

from .gate import REJECT, RESTART, SampleGate, Verdict
from .hold import Hold
from .prior import prior_model
from .shaping import Shaper, shaper_for
from .signals import Compensation


class Mixer:
    """total = limit(shaped command + push), in the unit of the machine's input.

    Pushes are scheduled in the samples' time `t`. The slew and the shaper run on `now`, the time
    of the commands, which only in the relay is another clock.
    """

    def __init__(self, config: Config, *, own_pi: bool = False) -> None:
        """Under our `own_pi` the sum has the PI's limits, and otherwise `relay` has its say."""
        pi, relay = config.pi_regulator, config.relay
        self.gate, self.hold = SampleGate(), Hold(config.power_controller.max_voltage)
        self.shaper = Shaper(shaper_for(prior_model(config), "none" if own_pi else relay.shaper))
        self._slew = 0.0 if own_pi else relay.slew
        self._low = pi.voltage_min if own_pi else -math.inf
        self._high = pi.voltage_max if own_pi else math.inf
        self.enabled = True
        self.push = 0.0
        self._slewed_at = math.inf

    def configure(self, config: Config) -> None:
        """Take new live parameters."""
        self.hold.limit = config.power_controller.max_voltage

    def reset(self) -> None:
        """Forget every push. A command that is being shaped runs on."""
        self.hold.clear()

    def receive(self, compensation: Compensation) -> None:
        """Schedule a push."""
        self.hold.receive(compensation)

    def play(self, t: float, reading: float, now: float | None = None) -> Verdict:
        """Bring `push` up to date with one sample."""
        verdict = self.gate.judge(t, reading)
        if verdict is RESTART:
            self.hold.restart(t)
        push = self.hold.blind_at(t) if verdict is REJECT else self.hold.at(t, reading)
        if self._slew and self.enabled:
            self._approach(push, t if now is None else now)
        else:
            self.push = push if self.enabled else 0.0
        return verdict

    def release(self, now: float | None = None) -> None:
        """Take the push away, as no samples come. With a clock, that happens within the slew."""
        if self._slew and now is not None:
            self._approach(0.0, now)
        else:
            self.push = 0.0

    def add(self, base: float) -> float:
        """`base` with the push, within the limits."""
        total = base + self.push
        return self._high if total > self._high else self._low if total < self._low else total

    def _approach(self, push: float, now: float) -> None:
        if math.isfinite(now):
            reach, self._slewed_at = self._slew * max(now - self._slewed_at, 0.0), now
            self.push = min(max(push, self.push - reach), self.push + reach)
