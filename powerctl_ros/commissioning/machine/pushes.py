"""The experiment for a machine of which nothing is known."""

import math
import random

PERIODS = 60  # of the slowest mode, that an experiment should last


class RandomPushes:
    """Each push is followed by its opposite, so that a machine driven by speed stays in place.

    Their lengths spread over every scale from three samples to half of the longest period that an
    experiment of `duration` s can show.
    """

    def __init__(self, limit: float, duration: float, dt: float, seed: int = 0) -> None:
        self._limit, self._duration = limit, duration
        self._shortest, self._longest = 3 * dt, max(duration / PERIODS / 1.5, 6 * dt)
        self._draw = random.Random(seed)
        self._level = self._turn_at = self._end_at = 0.0

    def at(self, elapsed: float) -> float:
        """The push at a time, which must not decrease."""
        if elapsed >= self._end_at:
            length = self._shortest * (self._longest / self._shortest) ** self._draw.random()
            size = self._draw.uniform(0.5, 1.0) * self._limit
            self._level = math.copysign(size, self._draw.random() - 0.5)
            self._turn_at, self._end_at = elapsed + length, elapsed + 2 * length
        if self._end_at > self._duration:
            return 0.0
        return self._level if elapsed < self._turn_at else -self._level
