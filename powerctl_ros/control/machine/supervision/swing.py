"""How large the swing is, from the raw reading alone."""

import collections
import statistics

import numpy as np

_BLOCKS = 16  # in a period
_WINDOW = 0.6  # periods, in which a sine passes a peak
_JUMP = 3.0  # times the slopes around it
_AVERAGED = 0.88  # what the averages leave of a sine
_NOISE_MEMORY = 64  # blocks
_BEND = 1.65  # the median size of a second difference of white noise, over the noise's rms

_Point = tuple[float, float]  # time and level


class SwingMeter:
    """swing = the recent peak of |y(t) - 2 y(t - T/4) + y(t - T/2)| / 2, for a rough period T.

    That is the amplitude of a sine of that period, in the sensor's unit. It takes no notice of an
    offset or a steady speed. Jumps are taken out first, so that homing is no swing, and y is
    averaged over T/4, since an accelerometer overstates the fast modes.
    """

    def __init__(self, period: float) -> None:
        self.period = period
        self.swing = self.noise = 0.0  # the noise is rms, of one sample
        self._block: list[_Point] = []
        self._readings: collections.deque[float] = collections.deque(maxlen=3)
        self._bends: collections.deque[float] = collections.deque(maxlen=_NOISE_MEMORY)
        self._medians: collections.deque[_Point] = collections.deque(maxlen=6)
        self._levels: collections.deque[_Point] = collections.deque(maxlen=_BLOCKS // 4)
        self._path: collections.deque[_Point] = collections.deque(maxlen=2 * _BLOCKS)

    def add(self, t: float, y: float) -> bool:
        """Take one good sample. True if that ended a block."""
        block = self._block
        if ended := bool(block) and t - block[0][0] >= self.period / _BLOCKS:
            times, readings = zip(*block, strict=True)
            self._readings.extend(readings)
            self._medians.append((statistics.fmean(times), statistics.median_low(readings)))
            if len(self._medians) == self._medians.maxlen:
                self._measure()
            block.clear()
        block.append((t, y))
        return ended

    def _measure(self) -> None:
        self._bends.append(abs(self._readings[0] - 2 * self._readings[1] + self._readings[2]))
        self.noise = statistics.median(self._bends) / _BEND
        end, quarter = self._medians[-2][0], self.period / 4
        self._levels.append((end, self._step() + (self._levels[-1][1] if self._levels else 0.0)))
        t, level = np.mean([point for point in self._levels if point[0] > end - 0.9 * quarter], 0)
        self._path.append((t, level))
        times, path = np.transpose(self._path)
        recent = times[times >= max(t - _WINDOW * self.period, times[0] + 2 * quarter)]
        now, between, first = (np.interp(recent - k * quarter, times, path) for k in range(3))
        self.swing = float(np.abs(now - 2 * between + first).max(initial=0.0)) / (2 * _AVERAGED)

    def _step(self) -> float:
        """From the third last block to the second last. A lone steep slope is a jump."""
        spans, steps = np.diff(self._medians, axis=0).T
        *earlier, slope, after = (steps / spans).tolist()
        if abs(slope) > _JUMP * max(map(abs, (*earlier, after))):
            slope = (earlier[-1] + after) / 2
        return float(slope * spans[-2])
