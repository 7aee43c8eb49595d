"""The voltage that an impulse must exceed before anything moves, learnt for each direction."""

import numpy as np

# Standard deviations, as shares of `limit`: of the first guess, and of the drift per impulse.
_FIRST_DOUBT, _DRIFT = 0.12, 0.0045
# The same as shares of an impulse's effect: the model's error, and what it does to the thresholds.
_MODEL_ERROR, _DISTURBANCE = 0.25, 0.18
_RAISE_SLOWER = 0.8  # too high a threshold kicks the load; too low a one only wastes an impulse
_LOWEST = -0.25  # share of `limit`; an integral beyond the band's edge moves the load by itself


class FrictionLearner:
    """A Kalman filter on two thresholds, up (+1) and down (-1), in volts.

    They differ because the position controller's integral can rest anywhere inside the friction
    band. Their sum is the band's width. Every argument is in volts: a phasor is divided by the
    amplitude that one volt removes.
    """

    def __init__(self, guess: float, limit: float) -> None:
        self.threshold = {1: min(guess, limit), -1: min(guess, limit)}
        self._covariance = np.array([[1.0, 0.5], [0.5, 1.0]]) * (_FIRST_DOUBT * limit) ** 2

    def learn(
        self,
        surprise: complex,
        per_volt: dict[int, complex],
        effort: float,
        doubt: float,
        limit: float,
    ) -> None:
        """Explain `surprise`, the measured minus the expected change of the oscillation.

        `per_volt` is what one more volt in each direction would have done. `effort` is the size
        of the expected change: a large impulse says little, as an error of the model hides the
        friction. `doubt` is the surprise that needs no explanation.
        """
        slopes = np.array([[c.real, c.imag] for c in (per_volt[1], per_volt[-1])]).T
        noise = (_MODEL_ERROR * effort) ** 2 + doubt**2 + 1e-18
        covariance = self._covariance + np.eye(2) * (
            (_DISTURBANCE * effort) ** 2 + (_DRIFT * limit) ** 2
        )
        gain = (
            covariance
            @ slopes.T
            @ np.linalg.inv(slopes @ covariance @ slopes.T + noise * np.eye(2))
        )
        self._covariance = covariance - gain @ slopes @ covariance
        up, down = (gain @ (surprise.real, surprise.imag)).tolist()
        for sign, excess in ((1, up), (-1, down)):
            change = -excess if excess > 0.0 else -excess * _RAISE_SLOWER
            self.threshold[sign] = min(max(self.threshold[sign] + change, _LOWEST * limit), limit)
        overlap = min(self.threshold[1] + self.threshold[-1], 0.0) / 2
        self.threshold = {sign: value - overlap for sign, value in self.threshold.items()}

    def shift(self, volts: float) -> None:
        """Follow a rise of the position controller's own output, as far as the band's edge."""
        up, down = self.threshold[1], self.threshold[-1]
        volts = min(max(volts, min(-down, 0.0)), max(up, 0.0))
        self.threshold = {1: up - volts, -1: down + volts}

    def reopen(self, volts: float) -> None:
        """Doubt both thresholds by `volts` more, so that they are learnt faster."""
        self._covariance += np.eye(2) * volts**2

    def distrust(self, share: float, margin: float) -> None:
        """Lower the thresholds if an error of `share` in them would exceed `margin` volts."""
        for index, sign in enumerate((1, -1)):
            cut = max(share * self.threshold[sign] - margin, 0.0)
            self.threshold[sign] -= cut
            self._covariance[index, index] += cut * cut
