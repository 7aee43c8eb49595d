"""Tells a push from the rest of the voltage, on a coil that lags its commands."""

import math


class PushShare:
    """Gives a measurement's `base_voltage`. `commanded` is the latest command's push."""

    def __init__(self) -> None:
        self.commanded = 0.0
        self._base = math.nan
        self._lingering = 0.0  # V, the size of a push that may still be on the coil

    def command(self, voltage: float, push: float) -> None:
        """Take a command, of whose `voltage` a part is `push`."""
        self.commanded, self._base = push, voltage - push
        if push:
            self._lingering = abs(push)

    def base_voltage(self, coil_voltage: float, active: bool) -> float:
        """`coil_voltage` itself between pushes, so that its lag does not pass for one."""
        if self.commanded or not active:
            return self._base
        if self._lingering and abs(coil_voltage - self._base) > self._lingering / 2:
            return self._base
        self._lingering = 0.0
        return coil_voltage
