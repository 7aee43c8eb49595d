"""Work that must not come between a sample and its command."""

import math
import time
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from powerctl_ros.control.yielding import giving_way_to

Chore = Callable[[], None]
SOON = 1e-4  # s
_PATIENCE = 0.003  # s for which work waits, should the commands lag or not come at all
_SLICE = 4e-5  # s of work, at least, between two looks for a sample
_LEAD = 6e-5  # s; work that resumed this close to a sample would only delay it
_LONGEST = 0.01  # s after which work gives way no more: a late push is worse than a late answer


class Chores:
    """Runs one job at a time, when no sample of a plant in this process waits for its command."""

    unanswered: ClassVar[bool] = False  # the plant keeps it up to date
    next_at: ClassVar[float] = math.nan  # and this, if it knows when its next sample is due
    of_context: ClassVar[dict[Any, "Chores"]] = {}  # those that a loop of ours runs

    def __init__(self) -> None:
        self.jobs: list[Chore] = []
        self._since = -math.inf

    def add(self, job: Chore) -> None:
        """Do `job` soon, unless it is waiting already."""
        if not self.jobs:
            self._since = time.monotonic()
        if job not in self.jobs:
            self.jobs.append(job)

    def is_due(self) -> bool:
        """Whether a job may start now."""
        return bool(self.jobs) and not (
            _is_urgent(now := time.monotonic()) and now < self._since + _PATIENCE
        )

    def run_between(self, spin_once: Callable[[float], None]) -> None:
        """Do the next job, and wherever it gives way, answer the samples that have come.

        Call it from outside the executor. On a host with no time to spare, work goes on unbroken.
        """
        clock, errors, failures = time.monotonic, np.geterr(), list[Exception]()
        resumed, until = clock(), self._since + _LONGEST

        def answer() -> None:
            nonlocal resumed
            paused = clock()
            if paused < Chores.next_at - _LEAD or paused < resumed + _SLICE:
                return
            if paused > until or failures:
                return
            # Neither the job's `except` nor its NumPy settings are meant for another's callback.
            try:
                with giving_way_to(None), np.errstate(**errors):
                    spin_once(0.0)
                    while _is_urgent(now := clock()) and now < until:
                        spin_once(SOON)
            except Exception as error:
                failures.append(error)
            resumed = clock()

        with giving_way_to(answer):
            self.jobs.pop(0)()
        if failures:
            raise failures[0]


def _is_urgent(now: float) -> bool:
    """Whether a sample waits for its command, or is about to be taken."""
    return Chores.unanswered or -_LEAD < now - Chores.next_at < _PATIENCE


class TimedChores(Chores):
    """The same on someone else's executor, where each job has to run in one piece."""

    def __init__(self, every: Callable[[float, Chore], Any]) -> None:
        super().__init__()
        # A timer, as the events executor has no guard conditions.
        self._timer = every(SOON, self._run)
        self._timer.cancel()

    def add(self, job: Chore) -> None:
        if not self.jobs:
            self._timer.reset()
        super().add(job)

    def _run(self) -> None:
        if self.is_due():
            job = self.jobs.pop(0)
            if not self.jobs:
                self._timer.cancel()
            job()
