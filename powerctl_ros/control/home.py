"""Where the PI is taking the load, told from the extrema alone."""

import cmath
import math

from powerctl_ros.config.schema import PiRegulatorConfig

from .signals import Extremum


class HomeFinder:
    """Inverts base_voltage = kp e + ki * integral(e) + R2 for e, and adds the mean position.

    No message on the slow link carries the reference, which may move at any time. An error of
    the integral dies out with kp / ki. Wrong gains distort e, but not once the load rests there.
    """

    def __init__(self, config: PiRegulatorConfig) -> None:
        self._config = config
        self._previous: Extremum | None = None
        self._settled = config.gravity_voltage  # V, R2 and the integral

    def update(self, extremum: Extremum, smoothing: float = 0.0) -> float:
        """The reference in metres. NaN without the PI's output, or an integral to get there.

        `smoothing` is the time constant of any low-pass on kp e since the last extremum.
        """
        config, before, self._previous = self._config, self._previous, extremum
        if not (extremum.plant_active and math.isfinite(extremum.base_voltage) and config.ki):
            self._settled = config.gravity_voltage
            return math.nan
        if before is None:
            self._settled = extremum.base_voltage
            return math.nan
        elapsed = extremum.time - before.time
        # The trapezoid rule, but for a PI so fast that it would ring.
        gain = max(config.kp + config.ki * elapsed / 2, config.ki * elapsed)
        if not 0.0 < gain < math.inf:
            return math.nan
        error = (extremum.base_voltage - self._settled) / gain
        self._settled += config.ki * error * elapsed
        # `base_voltage` reaches back to the last message sent, which may have been lost.
        messages = max((extremum.sequence - before.sequence) % 2**32, 1)
        seen = self._share_seen(extremum.omega, smoothing)
        return _mean_position(extremum, elapsed / messages, seen) + error

    def _share_seen(self, omega: float, smoothing: float) -> complex:
        """The PI's answer to the ringing, over what it would be with no low-pass."""
        if not smoothing:
            return 1.0
        proportional, integral = 1j * omega * self._config.kp, self._config.ki
        return (proportional / (1 + 1j * omega * smoothing) + integral) / (proportional + integral)


def _mean_position(extremum: Extremum, span: float, seen: complex) -> float:
    late, angle = extremum.omega * (extremum.time - extremum.peak_time), extremum.omega * span
    if not (angle > 0.0 and math.isfinite(late - angle)):
        return math.nan
    gain, lead = cmath.polar(seen)
    swing = gain * (math.sin(late + lead) - math.sin(late + lead - angle)) / angle
    return extremum.bias + extremum.sign * extremum.amplitude * swing
