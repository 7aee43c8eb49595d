"""How large the swing is, from the raw reading alone."""

import collections
import statistics

import numpy as np

from ..constants import JUMP, LEVELS, PEAKS

_BEND = 1.65  # the median size of a second difference of white noise, over the noise's rms

_Point = tuple[float, float]  # time and level


class SwingMeter:
    """swing = the recent peak of the reading less its moving mean over a rough `period`.

    That is about the amplitude of a sine of that period or any shorter one, in the sensor's unit.
    An offset or a steady speed does not count. Jumps, as when an encoder is zeroed, are taken out
    first.
    """

    def __init__(self, period: float) -> None:
        self.period = period
        self.swing = self.noise = 0.0  # the noise is rms, of one sample
        self._least_step = 0.0
        self._block: list[_Point] = []
        self._readings: collections.deque[float] = collections.deque(maxlen=3)
        self._bends: collections.deque[float] = collections.deque(maxlen=4 * LEVELS)
        self._spreads: collections.deque[float] = collections.deque(maxlen=LEVELS)
        self._medians: collections.deque[_Point] = collections.deque(maxlen=6)
        self._path: collections.deque[_Point] = collections.deque(maxlen=2 * LEVELS)
        self._peaks: collections.deque[_Point] = collections.deque(maxlen=LEVELS)

    @property
    def widest(self) -> float:
        """`swing`, or that of a sine so fast that the medians miss it."""
        return max(self.swing, statistics.median_low(self._spreads))

    def add(self, t: float, y: float) -> bool:
        """Take one good sample. True if that renewed `swing`, which first takes a period."""
        block = self._block
        if ended := bool(block) and t - block[0][0] >= self.period / LEVELS:
            times, readings = zip(*block, strict=True)
            self._readings.extend(readings)
            self._spreads.append((max(readings) - min(readings)) / 2)
            self._medians.append((statistics.fmean(times), statistics.median_low(readings)))
            if len(self._medians) == self._medians.maxlen:
                self._measure()
            block.clear()
        block.append((t, y))
        return ended and bool(self._peaks)

    def _measure(self) -> None:
        self._bends.append(abs(self._readings[0] - 2 * self._readings[1] + self._readings[2]))
        # A coarse sensor at rest only flickers, by its least step.
        if step := abs(self._readings[2] - self._readings[1]):
            self._least_step = min(self._least_step or step, step)
        self.noise = max(statistics.median(self._bends) / _BEND, self._least_step / 2)
        end = self._medians[-2][0]
        self._path.append((end, self._step() + (self._path[-1][1] if self._path else 0.0)))
        if end - self._path[0][0] < self.period:
            return
        times, levels = zip(*self._path, strict=True)
        around = np.interp(end - self.period * np.arange(LEVELS + 1) / LEVELS, times, levels)
        mean = (around.sum() - (around[0] + around[-1]) / 2) / LEVELS
        self._peaks.append((end, abs(around[LEVELS // 2] - mean)))
        self.swing = float(max(peak for t, peak in self._peaks if t > end - PEAKS * self.period))

    def _step(self) -> float:
        """From the third last block to the second last. A lone steep slope is a jump."""
        spans, steps = np.diff(self._medians, axis=0).T
        *earlier, slope, after = (steps / spans).tolist()
        if abs(slope) > JUMP * max(map(abs, (*earlier, after))):
            slope = (earlier[-1] + after) / 2
        return float(slope * spans[-2])
