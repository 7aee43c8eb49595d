"""Samples averaged into short blocks, so that fits cost the same at any sampling rate."""

import math
import operator

import numpy as np

from ..model import Array

_MEMORY = 200  # samples in the running noise level
_MOST_RISE = 16.0  # in power
_NOISE_MARGIN = 1.3


class Blocks:
    """The mean time, mean value, sample count and spread in time of each recent block.

    `times` count from `origin`, which keeps them exact beside stamps near 1.8e9 s.
    """

    def __init__(self, width: float, span: float) -> None:
        self.origin = math.nan
        self.noise = 0.0
        self.resolution = 0.0  # what rounding alone could make of a constant signal
        self._width = width
        self._keep = math.ceil(span / width) + 2
        self._data = np.zeros((4, 2 * self._keep))
        self._size = 0
        self._times: list[float] = []
        self._values: list[float] = []
        self._close_at = -math.inf
        self._seen = 0

    def add(self, t: float, y: float) -> bool:
        """Take one sample. True if it began a new block."""
        if begins := t >= self._close_at:
            if self._times:
                self._close()
            elif self._size == 0:
                self.origin = t
            self._close_at = t + self._width
        self._times.append(t - self.origin)
        self._values.append(y)
        return begins

    def since(self, start: float) -> Array:
        """Rows of time, value, count and variance of time, for the blocks after `start`."""
        data = self._data[:, : self._size]
        return data[:, data[0].searchsorted(start) :]

    def beyond_noise(self, scatter: float, rms_error: float) -> float:
        """The part of a fit's rms `rms_error` that the sensor's noise does not account for."""
        noise = _NOISE_MARGIN * self.noise
        return rms_error * math.sqrt(1 - (noise / scatter) ** 2) if scatter > noise else 0.0

    def _close(self) -> None:
        times, values = self._without_spikes(self._times, self._values)
        self._times, self._values = [], []
        count = len(values)
        if count == 0:
            return
        if self._size == self._data.shape[1]:
            self._data[:, : self._keep] = self._data[:, self._keep :]
            self._size = self._keep
        length = (times[-1] - times[0]) ** 2
        spread = length * (count + 1) / (12 * (count - 1)) if count > 1 else 0.0
        self._data[:, self._size] = sum(times) / count, sum(values) / count, count, spread
        self._size += 1
        self.resolution = 1e-12 * abs(values[-1])
        if count >= 4:
            steps = list(map(operator.sub, values[1:], values))
            bends = list(map(operator.sub, steps[1:], steps))
            self._note_noise(math.hypot(*bends) ** 2 / 6, len(bends))
        elif self._size >= 5:
            self._note_noise(self._fourth_difference() ** 2, 1)

    def _fourth_difference(self) -> float:
        """What no cubic explains of the last five blocks, scaled to the noise of one sample."""
        times, values, counts, _ = self._data[:, self._size - 5 : self._size].tolist()
        weights = [1 / math.prod((t - s) / self._width for s in times if s != t) for t in times]
        total = sum(w * (value - values[0]) for w, value in zip(weights, values, strict=True))
        return float(
            total / math.sqrt(sum(w * w / n for w, n in zip(weights, counts, strict=True)))
        )

    def _note_noise(self, squares: float, count: int) -> None:
        power = self.noise**2
        if power and self._seen >= 20:
            # One spike must not blind the estimator for long.
            squares = min(squares, _MOST_RISE * count * power)
        self._seen = min(self._seen + count, max(_MEMORY, count))
        self.noise = math.sqrt(max(power + (squares - count * power) / self._seen, 0.0))

    def _without_spikes(
        self, times: list[float], values: list[float]
    ) -> tuple[list[float], list[float]]:
        if len(values) < 5:
            return times, values
        ordered = sorted(values)
        quarter = len(values) // 4
        middle = ordered[len(values) // 2]
        reach = 3 * (ordered[-1 - quarter] - ordered[quarter]) + 5 * self.noise
        if reach == 0.0 or (ordered[0] >= middle - reach and ordered[-1] <= middle + reach):
            return times, values
        kept = [index for index, value in enumerate(values) if abs(value - middle) <= reach]
        return [times[index] for index in kept], [values[index] for index in kept]
