"""Work that must not come between a sample and its command."""

import math
import time
from collections.abc import Callable
from typing import Any, ClassVar

_SOON = 1e-4  # s
_PATIENCE = 0.003  # s for which work waits, should the commands lag or not come at all


class Chores:
    """Runs one job at a time, when no sample of a plant in this process waits for its command."""

    unanswered: ClassVar[bool] = False  # the plant keeps it up to date

    def __init__(self, every: Callable[[float, Callable[[], None]], Any]) -> None:
        self._jobs: list[Callable[[], None]] = []
        self._since = -math.inf
        # A timer, as the events executor has no guard conditions.
        self._timer = every(_SOON, self._run)
        self._timer.cancel()

    def add(self, job: Callable[[], None]) -> None:
        """Do `job` soon, unless it is waiting already."""
        if not self._jobs:
            self._since = time.monotonic()
            self._timer.reset()
        if job not in self._jobs:
            self._jobs.append(job)

    def _run(self) -> None:
        if not self._jobs or (Chores.unanswered and time.monotonic() < self._since + _PATIENCE):
            return
        job = self._jobs.pop(0)
        if not self._jobs:
            self._timer.cancel()
        job()
