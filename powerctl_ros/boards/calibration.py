"""Sensor volts to metres."""

import bisect
import math

from powerctl_ros.config.schema import CalibrationConfig

MISSING = (
    "the sensor has no calibration, so the coil will not be armed; set "
    "voice_coil_driver.calibration.volts and .positions in a copy of config/hardware.yaml"
)


class Calibration:
    """Straight lines between the given points. Outside them, or with none, the answer is NaN."""

    def __init__(self, config: CalibrationConfig) -> None:
        points = sorted(zip(config.volts, config.positions, strict=True))
        self.given = bool(points)
        self._volts = [volts for volts, _ in points]
        self._positions = [position for _, position in points]

    def position(self, volts: float) -> float:
        """The load's position for a reading of `volts`."""
        knots, positions = self._volts, self._positions
        if not (knots and knots[0] <= volts <= knots[-1]):
            return math.nan
        above = min(bisect.bisect_right(knots, volts), len(knots) - 1)
        share = (volts - knots[above - 1]) / (knots[above] - knots[above - 1])
        return positions[above - 1] + share * (positions[above] - positions[above - 1])
