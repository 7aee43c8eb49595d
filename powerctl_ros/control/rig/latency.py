"""When a planned switch will reach the machine, learnt from the last ones."""

import collections

import numpy as np

from .. import constants


class Latency:
    """A switch that is planned at time t, for `start`, lands at max(start, t + trip) + lag.

    `trip` is the round trip of the slow links, which planning further ahead makes up for. `lag` is
    a dead time behind the mixer, so the switch has to start that much earlier. Both are in seconds.
    """

    def __init__(self) -> None:
        self._seen: collections.deque[tuple[float, float]] = collections.deque(
            maxlen=constants.SWITCHES
        )

    def see(self, notice: float, took: float) -> None:
        """Record a switch that was due `notice` s after its planning, and landed after `took` s."""
        self._seen.append((notice, took))

    def fit(self, trip: float, lag: float, tolerance: float) -> tuple[float, float]:
        """The (trip, lag) that explain the switches best, and are nearest to those configured.

        The cost is the sum of the errors beyond `tolerance`, and of the changes. A change costs
        more than one error of its size, so that one stalled message teaches nothing.
        """
        if all(abs(max(notice, trip) + lag - took) <= tolerance for notice, took in self._seen):
            return trip, lag
        notices, took = np.transpose(self._seen)
        lags = np.append(lag, np.maximum(took - notices, 0.0))[:, None]
        trips = np.maximum(np.append(0.0, took) - lags, trip)
        errors = np.abs(np.maximum(notices, trips[..., None]) + lags[..., None] - took)
        change = constants.TRIP_PENALTY * (trips - trip) + constants.LAG_PENALTY * np.abs(
            lags - lag
        )
        cost = np.maximum(errors - tolerance, 0.0).sum(axis=2) + change
        row, column = np.unravel_index(cost.argmin(), cost.shape)
        return float(trips[row, column]), float(lags[row, 0])
