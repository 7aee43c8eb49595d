"""The mixer's hold of levels and ramps, between the slow link and the samples."""

import math

from .gate import LONGEST_GAP
from .signals import Answer, Compensation, Plan

_MOST_PENDING = 16
_LONGEST_LEAD = 1.0  # s; a stamp further ahead of the samples answers none of them
_BLIND = 0.005  # s without a good sample, for which a push may outlast its time


class Hold:
    """Applies each push at its time, and drops to zero when it expires."""

    def __init__(self, limit: float = math.inf) -> None:
        self.limit = limit  # whoever sends it, no push is larger
        self.sequence = 0
        self.trim = 0.0  # for the PI to take into its integral
        self.late = self.limited = 0
        self._now = -math.inf
        self.clear()

    def clear(self) -> None:
        """Forget every push."""
        self._pending: list[Answer] = []
        self._plan: Plan | None = None
        self._push = 0.0
        self._until = self.heard_at = self.smooth_until = -math.inf

    def restart(self, t: float) -> None:
        """Time starts, or starts over, at `t`. Forget what was scheduled in another timeline."""
        if self._now > -math.inf or self.heard_at > t + _LONGEST_LEAD:
            self.clear()

    def receive(self, new: Answer) -> None:
        """Schedule `new`. It replaces whatever was scheduled at or after its time."""
        self.sequence = new.sequence
        numbers = sum(new.pushes) if isinstance(new, Plan) else new.voltage + new.trim
        numbers += new.apply_at + new.valid_until
        ahead = new.time > self._now + _LONGEST_LEAD > -math.inf
        if not math.isfinite(numbers) or ahead or new.time < self.heard_at:
            return
        self.heard_at = new.time
        self.late += (
            isinstance(new, Compensation) and bool(new.voltage) and new.apply_at < self._now
        )
        earlier = [item for item in self._pending if item.apply_at < new.apply_at]
        self._pending = [*earlier[-_MOST_PENDING:], new]

    def at(self, t: float) -> float:
        """The push in force at time `t`, which must not decrease."""
        self._now = t
        pending = self._pending
        # Never on the sample that caused it: which of the two arrives first must not matter.
        while pending and pending[0].apply_at <= t and pending[0].time < t:
            due = pending.pop(0)
            if isinstance(due, Plan):
                self._plan = due
                continue
            self._plan, push = None, min(max(due.voltage, -self.limit), self.limit)
            self.limited += push != due.voltage
            self.trim += min(max(due.trim, -self.limit), self.limit)
            self._push, self._until = push, due.valid_until
            self.smooth_until = due.valid_until if due.smooth else -math.inf
        if self._plan:
            return self._ramp(self._plan, t)
        return self._push if t < self._until else 0.0

    def blind_at(self, t: float) -> float:
        """The same at a sample with no reading: a push still ends at its time, but none starts."""
        if self._plan:
            return self._ramp(self._plan, t if 0.0 < t - self._now < LONGEST_GAP else self._now)
        replaced = bool(self._pending) and self._pending[0].apply_at <= t
        if _BLIND < t - self._now < LONGEST_GAP and (replaced or t >= self._until):
            self._push = 0.0
        return self._push if self._now < self._until else 0.0

    def _ramp(self, plan: Plan, t: float) -> float:
        return min(max(plan.at(t), -self.limit), self.limit)
