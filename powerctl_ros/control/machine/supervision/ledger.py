"""What the inputs can have done to the swing."""

import cmath
import math

_STEADY = 1.0  # periods, over which a push that stays the same ceases to count


class Ledger:
    """A push changes the swing by `reach` times its size in half a `period`, at most.

    `spent` is that worth of the pushes since `open`, and `recent` over about the last period.
    `commanded` is the most that the user's commands have stirred such a mode since `open`, or just
    before it, as that may not have shown yet, and `lately` the same over about the last period.
    A steady push, as on the way home, stirs nothing.
    """

    def __init__(self, period: float, reach: float) -> None:
        self.period, self.reach = period, reach
        self._base: float | None = None
        self._time, self.recent, self._phase = math.inf, 0.0, 0.0
        self._stirred, self.lately, self._steady = 0j, 0.0, 0.0
        self.open()

    def open(self) -> None:
        """Start a new account."""
        self.spent, self.commanded = 0.0, self.lately

    def enter(self, t: float, base: float | None, push: float) -> None:
        """Take what was sent before the sample at time `t`."""
        periods, self._time = min(max((t - self._time) / self.period, 0.0), 1.0), t
        self._phase = (self._phase + periods) % 1
        worth = 2 * self.reach * abs(push - self._steady) * periods
        self._steady += (push - self._steady) * min(periods / _STEADY, 1.0)
        self.spent, self.recent = self.spent + worth, self.recent + worth
        if base is None:
            return  # what the command does meanwhile counts once it is told again
        if self._base is not None and base != self._base:
            self._stirred += cmath.rect(base - self._base, math.tau * self._phase)
            self.lately = max(self.lately, self.reach / 2 * abs(self._stirred))
            self.commanded = max(self.commanded, self.lately)
        self._base = base

    def age(self, periods: float) -> None:
        """Let time pass."""
        fade = math.exp(-periods)
        self.recent, self.lately = fade * self.recent, fade * self.lately
        self._stirred *= fade
