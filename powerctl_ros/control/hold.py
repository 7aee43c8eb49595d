"""The zero-order hold between the slow link and the fast loop."""

import math

from .gate import REJECT, RESTART
from .signals import TRIM, Compensation

_MOST_PENDING = 16
_LONGEST_LEAD = 1.0  # s; a stamp further ahead of the samples answers none of them
_LONGEST_GAP = 60.0  # s; a sample further ahead is from another timeline
# Shares of its validity: within the first a switch is on time, and beyond the second it does harm.
_ON_TIME, _TOO_LATE = 0.03, 0.3
_BLIND = 0.005  # s without a good sample, for which an impulse may outlast its time


class CompensationHold:
    """Applies each compensation at its time, and drops to zero when it expires.

    One with a `tolerance` is refused if the load is not where its law foretold, or if it comes
    much too late. One of 0 V asks for the PI to be smoothed until `smooth_until`.
    """

    def __init__(self, limit: float = math.inf) -> None:
        self.limit = limit  # whoever sends it, no compensation is larger
        self.sequence = 0
        self.trim = 0.0  # for the PI to take into its integral
        self.late = self.refused = self.limited = 0
        self.heard_at = self.smooth_until = -math.inf
        self._now = -math.inf
        self._pending: list[Compensation] = []
        self._voltage = 0.0
        self._until = -math.inf
        self._position = math.inf

    def receive(self, compensation: Compensation) -> None:
        """Schedule `compensation`. It replaces whatever was scheduled at or after its time."""
        self.sequence = compensation.sequence
        numbers = compensation.voltage + compensation.apply_at + compensation.valid_until
        numbers += compensation.expected_position + compensation.tolerance
        ahead = compensation.time > self._now + _LONGEST_LEAD > -math.inf
        if not math.isfinite(numbers) or ahead or compensation.time < self.heard_at:
            return
        self.heard_at = compensation.time
        self.late += compensation.voltage != 0.0 and compensation.apply_at < self._now
        earlier = [item for item in self._pending if item.apply_at < compensation.apply_at]
        self._pending = [*earlier[-_MOST_PENDING:], compensation]

    def voltage(self, t: float, y: float) -> float:
        """The compensation in force at time `t`, which must not decrease, and position `y`."""
        self._now = t
        pending = self._pending
        # Never on the sample that caused it: which of the two arrives first must not matter.
        while pending and pending[0].apply_at <= t and pending[0].time < t:
            due = pending.pop(0)
            refused = self._refuses(due, t, y)
            self.refused += refused
            voltage = min(max(due.voltage, -self.limit), self.limit)
            self.limited += voltage != due.voltage
            if due.tolerance == TRIM:
                self.trim, voltage = self.trim + voltage, 0.0
            self._voltage, self._until = 0.0 if refused else voltage, due.valid_until
            self.smooth_until = -math.inf if voltage else due.valid_until
        self._position = y
        return self._voltage if t < self._until else 0.0

    def follow(self, verdict: int, t: float, y: float) -> float:
        """`voltage` for any sample, given the gate's verdict on it. A bad one starts no impulse."""
        if verdict == REJECT:
            if self.is_overdue(t):
                self._voltage = 0.0
            return self._voltage if self._now < self._until else 0.0
        if verdict == RESTART:
            self.restart(t)
        return self.voltage(t, y)

    def is_overdue(self, t: float) -> bool:
        """Whether the impulse in force must end at `t`, the stamp of a sample with no position."""
        replaced = bool(self._pending) and self._pending[0].apply_at <= t
        return _BLIND < t - self._now < _LONGEST_GAP and (replaced or t >= self._until)

    def restart(self, t: float) -> None:
        """Time starts, or starts over, at `t`. Forget what was scheduled in another timeline."""
        if self._now > -math.inf or self.heard_at > t + _LONGEST_LEAD:
            self._pending = []
            self._until = self.heard_at = self.smooth_until = -math.inf

    def _refuses(self, due: Compensation, t: float, y: float) -> bool:
        if not due.tolerance > 0.0:
            return False
        lateness, validity = t - due.apply_at, due.valid_until - due.apply_at
        # The better of two samples, so that one outlier refuses nothing.
        error = min(abs(y - due.expected_position), abs(self._position - due.expected_position))
        off_course = error > due.tolerance and lateness < _ON_TIME * validity
        return off_course or lateness > _TOO_LATE * validity
