"""Whether the commands echo the measured position, and so give each push back."""

import collections
import statistics

import numpy as np

ECHOED = (
    "the commands give the pushes back, or shake the machine at its resonance; "
    "send set-points, not measured positions"
)

# Times are in the swing meter's blocks, of which a period has 16.
_PERIOD, _WINDOW, _LATEST = 16, 64, 3  # the last is the longest delay of an echo
_ALIKE, _LASTING = 0.8, 24  # the correlation that shows an echo, and for how long it must


class Echo:
    """A sender of the measured position plus a step adds each push to its next command.

    The commands then move at a speed that follows the push, which a planned move does not for long.
    """

    def __init__(self) -> None:
        self._rows: collections.deque[tuple[float, float]] = collections.deque(maxlen=_WINDOW)
        self._pushes: list[float] = []
        self._command: float | None = None
        self._lasted = 0

    @property
    def is_heard(self) -> bool:
        """Whether they have followed it for long enough."""
        return self._lasted >= _LASTING

    def add(self, push: float) -> None:
        """Take the push of one sample."""
        self._pushes.append(push)

    def end_block(self, command: float | None) -> None:
        """Take the `command` at a block's end, if it is known."""
        before, self._command, pushes, self._pushes = self._command, command, self._pushes, []
        if before is None or command is None or not pushes:
            self._rows.clear()
        else:
            self._rows.append((statistics.fmean(pushes), command - before))
        self._lasted = self._lasted + 1 if self._steps_follow_pushes() else 0

    def _steps_follow_pushes(self) -> bool:
        """Closely, and so that a push moves the command by more than itself in a period."""
        if len(self._rows) <= _PERIOD or not any(step for _, step in self._rows):
            return False
        pushes, steps = np.transpose(self._rows)
        for delay in range(_LATEST + 1):
            (pushed, shared), (_, stepped) = np.cov(pushes[: len(pushes) - delay], steps[delay:])
            if shared > _ALIKE * np.sqrt(pushed * stepped) and _PERIOD * shared > pushed > 0.0:
                return True
        return False
