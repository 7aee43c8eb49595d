"""Samples into what the filter takes: block means of the reading, and the input's history."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from .. import constants
from ..model import Value


class Block(NamedTuple):
    """The mean reading from `start` to `end`, and its variance. NaN if samples were missing."""

    start: float
    end: float
    mean: float
    variance: float


class Averager:
    """Drops outliers, learns the sensor's noise, and closes a block about every `width` seconds."""

    def __init__(self, width: float, t: float, y: float) -> None:
        self._width = width
        self._start = self._time = t
        self._reading, self._step = y, 0.0
        self._area = self._mean_step = self._mean_bend = 0.0
        self._count = self._seen = self._spikes = 0
        self._quantum, self._spacing = math.inf, 0.0
        self.outliers = 0

    @property
    def noise(self) -> float:
        """Rms, of one sample. A second difference of white noise averages 1.95 times that."""
        return self._mean_bend / 1.95

    def add(self, t: float, y: float) -> Block | None:
        """Take one sample, and return the block that it closes, if any."""
        step, span = y - self._reading, t - self._time
        size = abs(step)
        if size > constants.SPIKE * self._mean_step and span < self._width:
            if self._spikes < constants.LONGEST_SPIKE and self._seen > constants.LONGEST_SPIKE:
                self._spikes += 1
                self.outliers += 1
                self._mean_step *= constants.SPIKE_GROWTH
                return None
            self._mean_step = size / (self._spikes + 1) / 2
        gap = span > 2 * self._width and span > 2 * self._spacing
        if self._seen < constants.NOISE_MEMORY:
            self._seen += 1
        if not gap:
            most = constants.SPIKE * self._mean_step or math.inf
            self._mean_step += (min(size, most) - self._mean_step) / self._seen
            self._mean_bend += (min(abs(step - self._step), most) - self._mean_bend) / self._seen
        if 0.0 < size < self._quantum:
            self._quantum = size
        self._area += (y - step / 2) * span
        self._time, self._reading, self._step, self._spikes, self._spacing = t, y, step, 0, span
        self._count += 1
        if t - self._start + span / 2 < self._width:
            return None
        # Rounding does not average out while the load is still.
        rounding = self._quantum**2 / 24 if self._quantum < 20 * self.noise else 0.0
        mean = math.nan if gap else self._area / (t - self._start)
        block = Block(self._start, t, mean, 1.3 * self.noise**2 / self._count + rounding)
        self._start, self._area, self._count = t, 0.0, 0
        return block


class InputHistory:
    """The input as a staircase, from which the mean over any recent span can be had."""

    def __init__(self, t: float, u: float) -> None:
        self.value = u
        self._time = t
        self._times, self._integrals = [t], [0.0]
        self._first = u

    def add(self, t: float, u: float) -> None:
        """The input has been `u` since the last call."""
        if u != self.value:
            times = self._times
            self._integrals.append(self._integrals[-1] + self.value * (self._time - times[-1]))
            times.append(self._time)
            self.value = u
        self._time = t

    def means(self, edges: Value) -> Value:
        """Between successive rows of the times `edges`. The first and last values have no end."""
        times, integrals, far = (
            self._times,
            self._integrals,
            1e3 * (1 + self._time - self._times[0]),
        )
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
