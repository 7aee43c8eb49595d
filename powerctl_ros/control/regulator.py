"""The fast side of the loop: PI, feed-forward and the held compensation."""

import math

from powerctl_ros.config.schema import PiRegulatorConfig

from .gate import ACCEPT, REJECT, SampleGate
from .hold import CompensationHold

_LONGEST_STEP = 0.05  # s; a gap in the samples is not integrated over
_LONGEST_SMOOTHING = 0.2  # share of kp / ki; more would leave the slow loop poorly damped


class PiRegulator:
    """u = limit(kp e + ki * integral(e) + R2 + compensation), e = R1 - y. Paper, section 5.2.

    Metres in, volts out; a positive voltage lifts. The integral stops while the sum is beyond
    a limit and the error would push it further. It is kept in volts, so a new ki gives no jump.
    Through a coil, the answer to the ringing feeds it. So kp e passes through the `smoothing`
    low-pass while the compensator stands back and asks for that.
    While the plant is not active, the regulator rests at R2 and its ramp starts from the load.
    `config` and `reference` may be replaced between steps.
    """

    def __init__(self, config: PiRegulatorConfig, limit: float = math.inf) -> None:
        """`limit` is the largest compensation."""
        self.config = config
        self.reference = config.reference
        self.gate = SampleGate()
        self.hold = CompensationHold(limit)
        self.voltage = config.gravity_voltage
        self.compensation = 0.0
        self.saturated = False
        self._base = config.gravity_voltage  # the sum without the compensation, not limited
        self._integral = self._smoothed = 0.0
        self._setpoint = config.reference
        self._time = 0.0

    def step(self, t: float, y: float, active: bool = True) -> bool:
        """Update `voltage`. False means that the sample was rejected and nothing changed.

        While positions are missing, an impulse still ends at its time, but none starts.
        """
        verdict = self.gate.judge(t, y)
        if verdict != ACCEPT:
            if verdict == REJECT:
                return self._end_overdue_impulse(t)
            self.hold.restart(t)
            self._integral = self._smoothed = 0.0
            self._setpoint, self._time = self.reference, t
        config = self.config
        dt = t - self._time
        if dt > _LONGEST_STEP:
            dt = _LONGEST_STEP
        self._time = t
        compensation = self.hold.voltage(t, y)
        if self.hold.trim:
            self._integral, self.hold.trim = self._integral + self.hold.trim, 0.0
        if not active:
            self._integral = self._smoothed = compensation = 0.0
            self._setpoint = y
        elif self._setpoint != self.reference:
            reach = config.reference_speed * dt
            self._setpoint = min(
                max(self.reference, self._setpoint - reach), self._setpoint + reach
            )

        error = self._setpoint - y
        proportional, lag = config.kp * error, config.smoothing
        if lag:
            if lag * config.ki > _LONGEST_SMOOTHING * config.kp:
                lag = _LONGEST_SMOOTHING * config.kp / config.ki
            # One wild sample must not linger, so no more is taken than the voltage can answer.
            most = config.voltage_max - config.voltage_min
            taken = proportional if -most < proportional < most else math.copysign(most, error)
            self._smoothed += (taken - self._smoothed) * dt / (lag + dt or 1.0)
            if t < self.hold.smooth_until:
                proportional = self._smoothed
        integral = self._integral + config.ki * error * dt
        self._base = base = proportional + integral + config.gravity_voltage
        total = base + compensation
        if total > config.voltage_max:
            total, self.saturated, winding = config.voltage_max, True, error > 0.0
        elif total < config.voltage_min:
            total, self.saturated, winding = config.voltage_min, True, error < 0.0
        else:
            self.saturated = winding = False
        if not winding:
            self._integral = integral
        self.voltage, self.compensation = total, compensation
        return True

    def _end_overdue_impulse(self, t: float) -> bool:
        if not (self.compensation and self.hold.is_overdue(t)):
            return False
        self.voltage = min(max(self._base, self.config.voltage_min), self.config.voltage_max)
        self.compensation, self.saturated = 0.0, self.voltage != self._base
        return True
