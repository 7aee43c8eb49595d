"""The coil's position controller: PI and feed-forward, with the push mixed in."""

import math

from powerctl_ros.config.schema import PiRegulatorConfig

from ..gate import REJECT, RESTART, SampleGate
from ..hold import Hold

_LONGEST_STEP = 0.05  # s; a gap in the samples is not integrated over
_LONGEST_SMOOTHING = 0.2  # share of kp / ki; more would leave the slow loop poorly damped


class PiRegulator:
    """u = limit(kp e + ki * integral(e) + R2 + push), e = R1 - y. Paper, section 5.2.

    Metres in, volts out; a positive voltage lifts. The integral stops while the sum is beyond
    a limit and the error would push it further. It is kept in volts, so a new ki gives no jump.
    Through a coil, the answer to the ringing feeds it. So kp e passes through the `smoothing`
    low-pass while the damper stands back and asks for that.
    While the plant is not active, the regulator rests at R2 and its ramp starts from the load.
    `reference` may be replaced between steps.
    """

    def __init__(self, pi: PiRegulatorConfig, largest_push: float) -> None:
        self.config, self.gate, self.hold = pi, SampleGate(), Hold(largest_push)
        self.push = 0.0
        self.reference = self._setpoint = pi.reference
        self.voltage = self._base = pi.gravity_voltage  # the base has neither push nor limits
        self.saturated = False
        self._integral = self._smoothed = self._time = 0.0

    def configure(self, pi: PiRegulatorConfig, largest_push: float) -> None:
        """Take new live parameters."""
        if pi.reference != self.config.reference:
            self.reference = pi.reference
        self.config, self.hold.limit = pi, largest_push

    def step(self, t: float, y: float, active: bool = True) -> bool:
        """Update `voltage`. False means that the sample was rejected and nothing changed."""
        config, hold, verdict = self.config, self.hold, self.gate.judge(t, y)
        if verdict is REJECT:
            # While positions are missing a push may end, but none starts.
            lasts = hold.blind_at(t) and active
            if ended := bool(self.push and not lasts):
                self.push = 0.0
            self._mix()
            return ended
        if verdict is RESTART:
            hold.restart(t)
            self._integral = self._smoothed = 0.0
            self._setpoint, self._time = self.reference, t
        push = hold.at(t)
        self.push = push if active else 0.0
        dt = t - self._time
        if dt > _LONGEST_STEP:
            dt = _LONGEST_STEP
        self._time = t
        if hold.trim:
            self._integral, hold.trim = self._integral + hold.trim, 0.0
        if not active:
            self._integral = self._smoothed = 0.0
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
            if t < hold.smooth_until:
                proportional = self._smoothed
        integral = self._integral + config.ki * error * dt
        self._base = proportional + integral + config.gravity_voltage
        if self._mix() * error <= 0.0:
            self._integral = integral
        return True

    def _mix(self) -> float:
        """Returns what the limits have cut off."""
        total, low, high = self._base + self.push, self.config.voltage_min, self.config.voltage_max
        self.voltage = high if total > high else low if total < low else total
        excess = total - self.voltage
        self.saturated = excess != 0.0
        return excess
