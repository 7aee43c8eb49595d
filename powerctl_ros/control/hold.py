"""The zero-order hold between the slow link and the fast loop."""

import math

from .signals import Compensation

_MOST_PENDING = 16
_LONGEST_LEAD = 60.0  # s; anything stamped further ahead is from another timeline


class CompensationHold:
    """Applies each compensation at its time, and drops to zero when it expires."""

    def __init__(self) -> None:
        self.sequence = 0
        self.late = 0
        self.heard_at = -math.inf
        self._now = -math.inf
        self._pending: list[Compensation] = []
        self._voltage = 0.0
        self._until = -math.inf

    def receive(self, compensation: Compensation) -> None:
        """Schedule `compensation`. It replaces whatever was scheduled at or after its time."""
        self.sequence = compensation.sequence
        numbers = compensation.voltage + compensation.apply_at + compensation.valid_until
        ahead = compensation.time > self._now + _LONGEST_LEAD > -math.inf
        if not math.isfinite(numbers) or ahead or compensation.time < self.heard_at:
            return
        self.heard_at = compensation.time
        self.late += compensation.voltage != 0.0 and compensation.apply_at < self._now
        earlier = [item for item in self._pending if item.apply_at < compensation.apply_at]
        self._pending = [*earlier[-_MOST_PENDING:], compensation]

    def voltage(self, t: float) -> float:
        """The compensation in force at time `t`, which must not decrease."""
        self._now = t
        pending = self._pending
        # Never on the sample that caused it: which of the two arrives first must not matter.
        while pending and pending[0].apply_at <= t and pending[0].time < t:
            due = pending.pop(0)
            self._voltage, self._until = due.voltage, due.valid_until
        return self._voltage if t < self._until else 0.0

    def restart(self) -> None:
        """Forget everything that was scheduled: time has started over."""
        if self._now > -math.inf:
            self._pending = []
            self._until = self.heard_at = -math.inf
