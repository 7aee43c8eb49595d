"""Whether the commands echo the measured position, and so give each push back.

To the filter and to the other limits that looks like a move, so it needs a check of its own.
"""

import collections

import numpy as np

from ..constants import ALIKE, LEVELS, TRIAL

ECHOED = (
    "the commands give the pushes back, or shake the machine at its resonance; "
    "send set-points, not measured positions"
)


class Echo:
    """A sender of the measured position plus a step adds each push to its next command.

    The commands then move at a speed that follows the push, which a planned move does not for long.
    """

    def __init__(self) -> None:
        self._rows = collections.deque[tuple[float, float]](maxlen=round(TRIAL * LEVELS))
        self._lasted = 0

    def is_heard(self, push: float, command: float | None) -> bool:
        """Take the push and the command at each of the swing meter's levels."""
        if command is None:
            self._rows.clear()
        else:
            self._rows.append((push, command))
        self._lasted = self._lasted + 1 if self._steps_follow_pushes() else 0
        return self._lasted >= TRIAL / 2 * LEVELS

    def _steps_follow_pushes(self) -> bool:
        """Whether the commands' steps correlate with the pushes of the last quarter period."""
        if len(self._rows) <= LEVELS or len({command for _, command in self._rows}) == 1:
            return False
        pushes, commands = np.transpose(self._rows)
        pushes, steps = (pushes[1:] + pushes[:-1]) / 2, np.diff(commands)
        for delay in range(LEVELS // 4):
            (pushed, shared), (_, stepped) = np.cov(pushes[: len(pushes) - delay], steps[delay:])
            if shared > ALIKE * np.sqrt(pushed * stepped) and LEVELS * shared > pushed > 0.0:
                return True
        return False
