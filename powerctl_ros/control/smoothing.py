"""A low-pass on the PI's proportional part, for the times in which the compensator stands back.

Through a coil, the PI's answer to the ringing feeds it. The low-pass takes most of that away with
no estimate of the frequency, and leaves the PI as stiff as ever against a steady load. The integral
keeps the plain error: a lag there would make the load overshoot its reference.
"""

import math

from powerctl_ros.config.schema import PiRegulatorConfig

_LONGEST = 0.2  # share of kp / ki; more would leave the slow loop poorly damped
_REQUEST = 4.0  # s; time to bring the actuator back, and for three keep-alives to be lost


def time_constant(config: PiRegulatorConfig) -> float:
    """`smoothing`, as far as the present gains can bear it."""
    if config.smoothing * config.ki >= _LONGEST * config.kp:
        return _LONGEST * config.kp / config.ki if config.ki else 0.0
    return config.smoothing


class LowPass:
    """`time_constant` smoothed' = error - smoothed. It always runs, so that it is ready.

    One wild sample must not linger, so `error` is no larger than the voltage can answer.
    """

    def __init__(self) -> None:
        self.error = self.smoothed = 0.0

    def step(self, config: PiRegulatorConfig, error: float, dt: float) -> bool:
        """Take one sample's error. False if `config` has no smoothing."""
        lag = time_constant(config)
        if not lag:
            return False
        most = (config.voltage_max - config.voltage_min) / config.kp
        self.error = error if -most < error < most else math.copysign(most, error)
        self.smoothed += (self.error - self.smoothed) * dt / (lag + dt)
        return True


class SmoothingRequest:
    """What the power controller has asked for. It is never told whether that arrived.

    Each compensation of 0 V carries `until` as its validity.
    """

    def __init__(self, config: PiRegulatorConfig) -> None:
        self.until = -math.inf
        self._time_constant = time_constant(config)
        self._since = math.inf

    def helps(self, omega: float, response: complex) -> bool:
        """Whether the PI would feed less into a resonance at `omega`, where G~ is `response`."""
        smoothed = response / complex(1.0, omega * self._time_constant)
        return self._time_constant > 0.0 and -smoothed.imag < max(-response.imag, 0.0)

    def renew(self, start: float) -> None:
        """Ask, or ask again, from `start` on."""
        self._since = min(self._since, start) if start < self.until else start
        self.until = start + _REQUEST

    def withdraw(self) -> None:
        """Ask no longer."""
        self.until = -math.inf

    def interrupt(self) -> None:
        """Note an impulse, during which the PI is never smoothed."""
        self._since = math.inf

    def lag_between(self, start: float, end: float) -> float:
        """The time constant, if it applied all the way from `start` to `end`. Otherwise 0."""
        return self._time_constant if self._since <= start and end < self.until else 0.0
