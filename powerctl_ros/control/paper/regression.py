"""The three-delay regression for the frequency, and the two laws that solve a scalar regression."""

import math


class DelayRegression:
    """target = regressor * cos(omega tau), for any biased sine. Paper, equation 8.

    target    = y(t - 3 tau) - y(t - 2 tau) + y(t - tau) - y(t)
    regressor = 2 (y(t - 2 tau) - y(t - tau))

    Delayed values are interpolated, so the samples need not be evenly spaced.
    """

    def __init__(self, tau: float) -> None:
        self._tau = tau
        self._times: list[float] = []
        self._values: list[float] = []
        self._cursors = 0, 0, 0

    def update(self, t: float, y: float) -> tuple[float, float] | None:
        """(regressor, target), or None until 3 tau of unbroken history is there."""
        times, values, tau = self._times, self._values, self._tau
        if times and t - times[-1] > tau / 2:
            del times[:], values[:]
            self._cursors = 0, 0, 0
        times.append(t)
        values.append(y)
        if t - 3 * tau < times[0]:
            return None
        i, j, k = self._cursors
        i, one = _interpolate(times, values, i, t - tau)
        j, two = _interpolate(times, values, j, t - 2 * tau)
        k, three = _interpolate(times, values, k, t - 3 * tau)
        if k > 1000:
            del times[:k], values[:k]
            i, j, k = i - k, j - k, 0
        self._cursors = i, j, k
        return 2 * (two - one), three - two + one - y


def _interpolate(
    times: list[float], values: list[float], cursor: int, time: float
) -> tuple[int, float]:
    """The index before `time`, searched from `cursor` on, and the value at `time`."""
    while (after := times[cursor + 1]) <= time and after < times[-1]:
        cursor += 1
    before, value = times[cursor], values[cursor]
    return cursor, value + (time - before) / (after - before) * (values[cursor + 1] - value)


def gradient_step(regressor: float, error: float, gain_dt: float) -> float:
    """Change of theta under theta' = gain * regressor * error (equation 9), solved exactly."""
    if regressor == 0.0:
        return 0.0
    return -math.expm1(-gain_dt * regressor * regressor) * error / regressor


def finite_time_step(regressor: float, error: float, gain_dt: float) -> float:
    """The same for theta' = gain * regressor * sqrt|error| sign(error) (equation 10).

    sqrt|error| falls linearly and stops at zero, so a step never crosses it and cannot chatter.
    """
    root = math.sqrt(abs(error))
    fall = min(gain_dt * regressor * regressor / 2, root)
    if fall == 0.0:
        return 0.0
    return math.copysign(fall * (2 * root - fall), error) / regressor
