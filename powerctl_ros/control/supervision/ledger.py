"""What the inputs can have done to the swing."""

import cmath
import math


class Ledger:
    """A push changes the swing by `reach` times its size in half a `period`, at most.

    `spent` is that worth of the pushes since `open`, and `recent` over about the last period.
    `commanded` is the most that the user's commands since `open` have stirred such a mode.
    """

    def __init__(self, period: float, reach: float) -> None:
        self._period, self._half_reach = period, reach / 2
        self._base: float | None = None
        self._time, self.recent = math.inf, 0.0
        self.open()

    def open(self) -> None:
        """Start a new account."""
        self.spent = self.commanded = 0.0
        self._stirred = 0j

    def enter(self, t: float, base: float | None, push: float) -> None:
        """Take what was sent before the sample at time `t`."""
        periods, self._time = min(max((t - self._time) / self._period, 0.0), 1.0), t
        worth = 4 * self._half_reach * abs(push) * periods
        self.spent, self.recent = self.spent + worth, self.recent + worth
        if base is not None and self._base is not None and base != self._base:
            self._stirred += cmath.rect(base - self._base, math.tau * (t / self._period % 1))
            self.commanded = max(self.commanded, self._half_reach * abs(self._stirred))
        self._base = base

    def age(self, periods: float) -> None:
        """Let time pass."""
        self.recent *= math.exp(-periods)
