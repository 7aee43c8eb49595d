"""The limits of another machine's drive."""

import math

from powerctl_ros.config.schema import DriveConfig


class DriveLimits:
    """Keeps what is sent within what the drive can follow, so that the drive stays linear.

    `base` is what the drive would have made of the command alone, and `total` what it is sent.
    A drive that is asked for more than its top speed loses the push unseen, and with it its place.
    So where that speed is not known, no push takes it beyond the fastest command so far.
    """

    def __init__(self, config: DriveConfig, by_speed: bool) -> None:
        self._slew, self._most = config.slew, config.command_max or math.inf
        self._fastest = 0.0 if by_speed and not config.command_max else math.inf
        self.restart(0.0)

    def restart(self, command: float) -> None:
        """Take `command` to have stood for ever."""
        self.base = self.total = min(max(command, -self._most), self._most)
        self._time = math.inf

    def follow(self, now: float, command: float, push: float) -> None:
        """Bring `base` and `total` up to the time `now`."""
        reach = self._slew * max(now - self._time, 0.0) if self._slew else math.inf
        self._time = now
        self.base = self._towards(command, self.base, reach)
        self._fastest = most = max(self._fastest, abs(self.base), abs(push))
        self.total = self._towards(min(max(self.base + push, -most), most), self.total, reach)

    def _towards(self, wanted: float, value: float, reach: float) -> float:
        return min(max(wanted, value - reach, -self._most), value + reach, self._most)
