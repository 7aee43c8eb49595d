"""Amplitude, residual, settling time and commutation rate, measured in constant memory."""

import collections
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from powerctl_ros.control.model import Array
from powerctl_ros.control.signals import Compensation

WINDOW = 0.4  # s
RESIDUAL_SPAN = 4.0  # s
SETTLED = 0.2e-3  # m


def half_range(lows: Array, highs: Array, width: int) -> Array:
    """Half the peak-to-peak over each run of `width` bins."""
    top = np.fmax.reduce(sliding_window_view(highs, width), axis=1)
    bottom = np.fmin.reduce(sliding_window_view(lows, width), axis=1)
    result: Array = (top - bottom) / 2
    return result


class AmplitudeMeter:
    """The amplitude at a time is half the peak-to-peak of the `window` seconds before it."""

    def __init__(self, bin_time: float, window: float = WINDOW) -> None:
        self.peak = 0.0
        self._width = max(round(window / bin_time), 1)
        self._tail = np.empty((2, 0))
        self._recent: collections.deque[float] = collections.deque(
            maxlen=max(round(RESIDUAL_SPAN / bin_time), 1)
        )
        self._loud_until = -math.inf

    def feed(self, times: Array, lows: Array, highs: Array) -> None:
        """Take the next bins."""
        both = np.hstack([self._tail, [lows, highs]])
        self._tail = both[:, max(both.shape[1] - self._width + 1, 0) :]
        if both.shape[1] < self._width:
            return
        amplitude = half_range(both[0], both[1], self._width)
        known = amplitude[np.isfinite(amplitude)].tolist()
        self._recent.extend(known)
        self.peak = max([self.peak, *known])
        loud = times[-len(amplitude) :][amplitude >= SETTLED]
        if len(loud):
            self._loud_until = float(loud[-1])

    @property
    def residual(self) -> float | None:
        """The largest amplitude in the last 4 s. None before one whole window."""
        return max(self._recent, default=None)

    def settling_time(self, switch_on: float) -> float | None:
        """From `switch_on` until the amplitude stays under 0.2 mm. None if it does not."""
        if not self._recent or self._recent[-1] >= SETTLED:
            return None
        return max(self._loud_until - switch_on, 0.0)


class CommutationMeter:
    """Counts messages on the compensation link, and their rate while the compensator acts."""

    def __init__(self) -> None:
        self.messages = self.pushes = self._followed = 0
        self._periods = 0.0
        self._last: Compensation | None = None

    def feed(self, compensation: Compensation, omega: float) -> None:
        """Take one message, and the frequency estimated at its time."""
        last, self._last = self._last, compensation
        self.messages += 1
        self.pushes += compensation.voltage != 0.0
        if last and last.voltage and last.time < compensation.time < last.valid_until:
            self._followed += 1
            self._periods += (compensation.time - last.time) * omega / math.tau

    @property
    def per_period(self) -> float:
        """Messages per period while it acts, or 0 if it never did."""
        return self._followed / self._periods if self._periods else 0.0
