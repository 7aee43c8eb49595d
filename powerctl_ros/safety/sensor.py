"""Checks of the readings of a powered rig."""

import math

from powerctl_ros.config.schema import GuardConfig

_SWING_TIME = 2.0  # s between two opposite swings that count as one oscillation
_NOISY = 0.3  # share of readings that turn round, in a sensor with visible noise
_NOISE_MEMORY = 0.001  # per sample
_LIFTED = 0.001  # m above where the load rested when the coil was powered
_MUST_MOVE = 1.0  # V; a change of command that no working rig ignores

Trouble = tuple[str, str]  # a fault's cause and detail


class SensorCheck:
    """Travel, amplitude and a frozen sensor. `resting` is where the unpowered load lay."""

    def __init__(self, config: GuardConfig, resting: float = -math.inf) -> None:
        self._config, self._resting = config, resting
        self._last = self._before = self._high = self._low = math.nan
        self._reading = self._other_reading = math.nan
        self._changed_at = self._unpushed_at = self._changed_voltage = 0.0
        self._noisiness = self._noisy_then = 0.0
        self._swing, self._swing_at = 0, -math.inf

    def judge(self, t: float, y: float, voltage: float) -> Trouble | None:
        """Take a finite reading, and the coil's voltage."""
        if math.isnan(self._last):
            self._last = self._before = self._high = self._low = y
        # The median of three, so that one wild reading parks nothing.
        a, b, self._before, self._last = self._before, self._last, self._last, y
        if a > b:
            a, b = b, a
        middle = a if y < a else b if y > b else y
        config = self._config
        if not config.position_min <= middle <= config.position_max:
            limits = f"{config.position_min * 1e3:g} to {config.position_max * 1e3:g} mm"
            return "travel", f"the load was at {middle * 1e3:.2f} mm, outside {limits}"
        if not self._low <= middle <= self._high and self._swings_too_far(t, middle):
            return "amplitude", f"the oscillation passed {config.amplitude_max * 1e3:g} mm"
        if y == self._reading:
            return self._frozen(t, voltage)
        # A coarse sensor that toggles between two codes may settle on one, so that is no noise.
        turns = (y - self._reading) * (self._other_reading - self._reading) > 0.0
        self._noisiness += _NOISE_MEMORY * ((turns and y != self._other_reading) - self._noisiness)
        self._other_reading, self._reading, self._noisy_then = self._reading, y, self._noisiness
        self._changed_at = self._unpushed_at = t
        self._changed_voltage = voltage
        return None

    def _frozen(self, t: float, voltage: float) -> Trouble | None:
        self._noisiness -= _NOISE_MEMORY * self._noisiness
        # A coarse sensor may rightly repeat itself while the load is still, or on its stop.
        lifted = self._reading - self._resting > _LIFTED
        if not (lifted and abs(voltage - self._changed_voltage) > _MUST_MOVE):
            self._unpushed_at = t
        since = self._changed_at if self._noisy_then > _NOISY else self._unpushed_at
        if t - since <= self._config.frozen_time:
            return None
        still_for = t - self._changed_at
        return "sensor_frozen", f"the same reading for {still_for:.2f} s; check the sensor"

    def _swings_too_far(self, t: float, y: float) -> bool:
        direction = 1 if y > self._high else -1
        self._high, self._low = max(self._high, y), min(self._low, y)
        if self._high - self._low <= 2 * self._config.amplitude_max:
            return False
        # Up and then down again: a long move in one direction is no oscillation.
        again = direction == -self._swing and t - self._swing_at < _SWING_TIME
        self._swing, self._swing_at = direction, t
        self._high = self._low = y
        return again
