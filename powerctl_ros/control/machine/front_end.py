"""A machine's readings, as the filter takes them: block means without the false ones."""

import collections
import math
import statistics
from typing import NamedTuple

from . import constants

_THIRD_DIFFERENCE = 3.02  # the median size of that of white noise, over the noise's rms
_STEPS = 2.5  # of the sensor's resolution; a coarse sensor comes to rest by smaller ones


class Block(NamedTuple):
    """The mean `reading` about a `time`, and its variance. NaN if no sample was good."""

    time: float
    reading: float
    variance: float


class FrontEnd:
    """Holds back outliers and stale readings, measures the noise, and averages the rest.

    An outlier is a step that dwarfs the recent ones. A stale reading repeats the last one exactly,
    although that was still moving: the sensor is clipped, stuck, or slower than its samples.
    """

    def __init__(self) -> None:
        self._times: list[float] = []
        self._readings: list[float] = []
        self._good: collections.deque[float] = collections.deque(maxlen=4)
        self._roughness: collections.deque[float] = collections.deque(maxlen=2 * constants.BLOCKS)
        self._raw, self._steps, self._resolution = math.nan, (0.0, 0.0), math.inf
        self._mean_step, self._count = 0.0, 0
        self._time, self._held_since = -math.inf, math.inf

    def add(self, t: float, y: float, period: float) -> None:
        """Take one sample, with NaN for a lost reading."""
        if y == y and not self._is_stale(y) and not self._is_outlier(t, y, period):
            self._times.append(t)
            self._readings.append(y)
            self._good.append(y)

    def block(self, t: float) -> Block | None:
        """The samples since the last call, at time `t`. None until the noise is known."""
        times, readings, self._times, self._readings = self._times, self._readings, [], []
        if readings and len(self._good) == self._good.maxlen:
            a, b, c, d = self._good
            self._roughness.append(abs(a - 3 * b + 3 * c - d))
        if len(self._roughness) < constants.BLOCKS // 4:
            return None
        if not (count := len(readings)):
            return Block(t, math.nan, self._variance(1))
        return Block(sum(times) / count, sum(readings) / count, self._variance(count))

    def _variance(self, count: int) -> float:
        """Rounding does not average out while the machine is still."""
        noise = statistics.median(self._roughness) / _THIRD_DIFFERENCE
        rounding = self._resolution**2 / 12 if self._resolution < math.inf else 0.0
        return noise**2 / count + rounding

    def _is_stale(self, y: float) -> bool:
        step, self._raw = abs(y - self._raw), y
        if step > 0.0:
            self._steps, self._resolution = (self._steps[1], step), min(self._resolution, step)
        return step == 0.0 and max(self._steps) > _STEPS * self._resolution

    def _is_outlier(self, t: float, y: float, period: float) -> bool:
        step = abs(y - self._good[-1]) if self._good else 0.0
        if step > constants.SPIKE * self._mean_step:
            self._held_since = min(self._held_since, t)
            if t - self._held_since < constants.BRIEF * period:
                return True
            self._mean_step = step / 2
        self._count += 1
        share = min(max((t - self._time) / period, 1 / self._count), 1.0)
        self._mean_step += share * (step - self._mean_step)
        self._time, self._held_since = t, math.inf
        return False
