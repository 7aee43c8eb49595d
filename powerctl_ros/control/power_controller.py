"""The acting half of the damper: one push for each report."""

import math
from typing import Any

from powerctl_ros.config import Config

from .containment import Failure
from .law import Law, Push, Ramps
from .own_law import OwnLaw
from .signals import (
    KEEP_ALIVE,
    UNSUPERVISED,
    Answer,
    Compensation,
    DamperState,
    Plan,
    Report,
    as_stamped,
)

_JUMP = 0.5  # s; a report this much earlier than the last means that time started over
_SMOOTHING = 3.0  # s for which a request for smoothing outlasts lost messages


class PowerController:
    """Decides whether the law may act, and turns its pushes into numbered messages.

    With nothing to do it still sends about once a second, so that the guard can tell a quiet damper
    from a dead one. While the filter listens for a mode, those messages ask the PI to smooth its
    output. The owner of this object keeps three fields up to date: the `supervision`, whether
    pushes are `wanted`, and whether the damper `is_whole`, with all its nodes alive.
    """

    def __init__(self, config: Config, law: type[Law[Any]]) -> None:
        self._config, self._kind, self.sequence = config, law, 0
        self.supervision, self.wanted, self.is_whole = UNSUPERVISED, True, True
        self.reset()

    @property
    def state(self) -> DamperState:
        """What the damper is doing. A halt comes first, and then what keeps the law from acting."""
        seen, judged = self._seen, self.supervision.state
        if self.supervision.halts and self.is_whole:
            return judged
        if not (self.is_whole and self.wanted and self._allowed):
            return DamperState.OFF
        if not seen.acts:
            return seen
        # The supervisor allows nothing until it has watched a whole period.
        is_held = judged is DamperState.WATCHING or (
            judged is DamperState.OFF and not self.supervision.allowed
        )
        if is_held or (judged is DamperState.DAMPING and self._rests):
            return DamperState.WATCHING
        return DamperState.RESTING if self._rests else seen

    @property
    def warning(self) -> str | None:
        """What the user should know and act on, if anything."""
        return self.law.warning or (self.state.meaning if self.state.is_trouble else None)

    @property
    def failure(self) -> Failure | None:
        """The mistake of a user's own law, if it has made one."""
        return self.law.contained.failure if isinstance(self.law, OwnLaw) else None

    def configure(self, config: Config) -> None:
        """Take new live parameters."""
        self._config = config
        self.law.configure(config)

    def reset(self) -> None:
        """Forget all that was planned and learnt."""
        self.law = self._kind(self._config)
        self._seen, self._allowed, self._rests = DamperState.FINDING, True, False
        self._time = -math.inf
        self._last: Answer = Compensation(-math.inf, 0, 0.0, -math.inf, -math.inf)

    def step(self, report: Report) -> Answer | None:
        """The answer to one report, if it needs one."""
        t, config = report.time, self._config.power_controller
        if t < self._time - _JUMP:
            self.reset()
        if not t > self._time:
            return None
        self._time, self._seen, self._rests = t, report.state, False
        self._allowed = (
            config.enabled and report.plant_active and report.elapsed >= config.start_time
        )
        if not (self._allowed and report.state.acts and report.is_sound()):
            self.law.forget()
            return self._send(t, Push(t), smooth=self._allowed and report.state.is_trouble)
        push = self.law.plan(report)
        self._rests = self.law.resting
        if isinstance(push, Ramps):
            self.sequence = (self.sequence + 1) % 2**32
            self._last = Plan(t, self.sequence, push.step, push.pushes)
            return self._last
        return self._send(t, push)

    def _send(self, t: float, push: Push, smooth: bool = False) -> Compensation | None:
        """The end of the pushes is sent only when that is news, or is due for renewal."""
        last = self._last
        ends = isinstance(last, Plan) or last.voltage or smooth != last.smooth
        news = push.size or push.trim or ends
        if not news and t < last.time + 1.9 * KEEP_ALIVE:
            return None
        self.sequence = (self.sequence + 1) % 2**32
        until = push.expiry if push.size else push.start + _SMOOTHING * smooth
        times = as_stamped(push.start), as_stamped(until)
        self._last = Compensation(
            t, self.sequence, push.size, *times, trim=push.trim, smooth=smooth
        )
        return self._last
