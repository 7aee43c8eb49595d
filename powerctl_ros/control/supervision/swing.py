"""How large the swing is, from the raw reading alone."""

import collections
import itertools
import statistics

import numpy as np

_BLOCKS = 16  # in a period
_WINDOW = 0.6  # periods, in which a sine passes a peak
_NOISE_MEMORY = 64  # blocks
_BEND = 1.65  # the median size of a second difference of white noise, over the noise's rms


class SwingMeter:
    """swing = the recent peak of |y(t) - 2 y(t - T/4) + y(t - T/2)| / 2, for a rough period T.

    That is the amplitude of a sine of that period, in the sensor's unit. It takes no notice of an
    offset or a steady speed. Jumps are taken out first, so that homing is no swing.
    """

    def __init__(self, period: float) -> None:
        self._period = period
        self.swing = self.noise = 0.0  # the noise is rms, of one sample
        self._block: list[tuple[float, float]] = []
        self._last: collections.deque[float] = collections.deque(maxlen=3)
        self._bends: collections.deque[float] = collections.deque(maxlen=_NOISE_MEMORY)
        self._medians: collections.deque[tuple[float, float]] = collections.deque(maxlen=4)
        self._path: collections.deque[tuple[float, float]] = collections.deque(maxlen=2 * _BLOCKS)

    def add(self, t: float, y: float) -> bool:
        """Take one good sample. True if that ended a block."""
        block = self._block
        if ended := bool(block) and t - block[0][0] >= self._period / _BLOCKS:
            self._measure(statistics.fmean(t for t, _ in block), [y for _, y in block])
            block.clear()
        block.append((t, y))
        return ended

    def _measure(self, t: float, readings: list[float]) -> None:
        self._last.extend(readings)
        self._medians.append((t, statistics.median_low(readings)))
        if len(self._medians) < 4:
            return
        self._bends.append(abs(self._last[0] - 2 * self._last[1] + self._last[2]))
        self.noise = statistics.median(self._bends) / _BEND
        # A jump is one steep slope between two ordinary ones.
        slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in itertools.pairwise(self._medians)]
        (start, _), (end, _) = self._medians[1], self._medians[2]
        level = self._path[-1][1] if self._path else 0.0
        self._path.append((end, level + statistics.median(slopes) * (end - start)))
        times, path = np.transpose(self._path)
        half, quarter = self._period / 2, self._period / 4
        recent = times[times >= max(end - _WINDOW * self._period, times[0] + half)]
        now, between, before = (np.interp(recent - lag, times, path) for lag in (0, quarter, half))
        self.swing = float(np.abs(now - 2 * between + before).max(initial=0.0)) / 2
