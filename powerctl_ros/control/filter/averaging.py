"""Samples into what the coil's filter takes: block means of the reading."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .. import constants

Sample = tuple[float, float, float, float]  # time, reading, the input since the last, its base
_BEND = 1.95  # the mean size of a second difference of white noise, over the noise's rms


class Block(NamedTuple):
    """The mean reading from `start` to `end`, and its variance. NaN if samples were missing."""

    start: float
    end: float
    mean: float
    variance: float


class Averager:
    """Drops outliers, learns the sensor's noise, and averages blocks of about `width` seconds."""

    def __init__(self, width: float, t: float, y: float) -> None:
        self.width = width
        self.spacing = 0.0  # between the last two samples
        self._last = t, y, 0.0  # time, reading and step of the last good sample
        self._mean_step = self._mean_bend = 0.0
        self._seen = self._spikes = 0
        self._quantum = math.inf

    @property
    def noise(self) -> float:
        """Rms, of one sample."""
        return self._mean_bend / _BEND

    def average(self, samples: Sequence[Sample]) -> Block | None:
        """The block that ends at the last good one of `samples`, if there is one."""
        (start, reading, last_step), seen, spikes = self._last, self._seen, self._spikes
        mean_step, mean_bend, quantum = self._mean_step, self._mean_bend, self._quantum
        time, spacing, width, area, count = start, self.spacing, self.width, 0.0, 0
        spike, longest, memory = constants.SPIKE, constants.LONGEST_SPIKE, constants.NOISE_MEMORY
        for t, y, _, _ in samples:
            if y != y:
                continue
            step, span = y - reading, t - time
            size, bend = abs(step), abs(step - last_step)
            if size > spike * mean_step and span < width:
                if spikes < longest < seen:
                    spikes, mean_step = spikes + 1, mean_step * constants.SPIKE_GROWTH
                    continue
                mean_step = size / (spikes + 1) / 2
            if span > 2 * width and span > 2 * spacing:
                area = math.nan
            else:
                seen += seen < memory
                most = spike * mean_step or math.inf
                mean_step += ((size if size < most else most) - mean_step) / seen
                mean_bend += ((bend if bend < most else most) - mean_bend) / seen
            if 0.0 < size < quantum:
                quantum = size
            area += (y - step / 2) * span
            time, reading, last_step, spacing, spikes, count = t, y, step, span, 0, count + 1
        self._last, self._seen, self._spikes = (time, reading, last_step), seen, spikes
        self._mean_step, self._mean_bend, self._quantum = mean_step, mean_bend, quantum
        self.spacing = spacing
        if not count:
            return None
        # Rounding does not average out while the load is still.
        rounding = quantum**2 / 24 if quantum < 20 * self.noise else 0.0
        variance = constants.NOISE_MARGIN * self.noise**2 / count + rounding
        return Block(start, time, area / (time - start), variance)
