"""What a machine or the coil was sent, for the filters that allow for a delay."""

import bisect
import math

import numpy as np

from .model import Value


class InputHistory:
    """An input as a staircase, from which the mean over any recent span can be had."""

    def __init__(self, t: float, u: float) -> None:
        self.value = self._first = u
        self._time = t
        self._times, self._integrals = [t], [0.0]

    @property
    def changed_at(self) -> float:
        """When the present value began."""
        return self._times[-1] if len(self._times) > 1 else -math.inf

    def add(self, t: float, u: float) -> None:
        """The input was `u` from the last call until the time `t`."""
        if u != self.value:
            self._integrals.append(
                self._integrals[-1] + self.value * (self._time - self._times[-1])
            )
            self._times.append(self._time)
            self.value = u
        self._time = t

    def means(self, edges: Value) -> Value:
        """The input's mean between successive rows of `edges`. Its end values hold for ever."""
        times, integrals = self._times, self._integrals
        far = 1e3 * (1 + self._time - times[0])
        integral: Value = np.interp(
            edges,
            [times[0] - far, *times, times[-1] + far],
            [integrals[0] - far * self._first, *integrals, integrals[-1] + far * self.value],
        )
        return (integral[1:] - integral[:-1]) / (edges[1:] - edges[:-1])

    def forget(self, before: float) -> None:
        """Drop what is older than `before`."""
        if (count := bisect.bisect(self._times, before) - 1) > 0:
            del self._times[:count], self._integrals[:count]
            self._first = self.value
