"""The coil's position controller: PI and feed-forward, with the push mixed in."""

import math

from powerctl_ros.config import Config
from powerctl_ros.config.declaration import is_own_class

from ..containment import Failure
from ..gate import REJECT, RESTART, SampleGate
from ..hold import Hold
from ..own_law import OwnLaw

_LONGEST_STEP = 0.05  # s; a gap in the samples is not integrated over
_LONGEST_SMOOTHING = 0.2  # share of kp / ki; more would leave the slow loop poorly damped


class PiRegulator:
    """u = limit(kp e + ki * integral(e) + R2 + push), e = R1 - y. Paper, section 5.2.

    Metres in, volts out; a positive voltage lifts. The integral stops while the sum is beyond
    a limit and the error would push it further. It is kept in volts, so a new ki gives no jump.
    Through a coil, the answer to the ringing feeds it. So kp e passes through the `smoothing`
    low-pass while the damper stands back and asks for that.
    While the plant is not active, the regulator rests at R2 and its ramp starts from the load.
    The push is the scheduled one in `hold`, or else the `feedback` of a user's own law.
    `reference` may be replaced between steps.
    """

    def __init__(self, config: Config) -> None:
        self.config = pi = config.pi_regulator
        self.gate, self.hold = SampleGate(), Hold(config.power_controller.max_voltage)
        law = OwnLaw(config) if is_own_class(config.power_controller.law) else None
        self._law = law if law and law.feeds_back else None
        self._began: float | None = None  # when that law saw its first sample
        self.push = 0.0
        self.reference = self._setpoint = pi.reference
        self.voltage = self._base = pi.gravity_voltage  # the base has neither push nor limits
        self.saturated = False
        self._integral = self._smoothed = self._time = 0.0

    @property
    def failure(self) -> Failure | None:
        """The mistake in the `feedback` of a user's own law, if it has made one."""
        return self._law.contained.failure if self._law else None

    def configure(self, config: Config) -> None:
        """Take new live parameters."""
        if config.pi_regulator.reference != self.config.reference:
            self.reference = config.pi_regulator.reference
        self.config, self.hold.limit = config.pi_regulator, config.power_controller.max_voltage
        if self._law:
            self._law.configure(config)

    def reset(self) -> None:
        """Drop the push, and all that the law remembers. The PI keeps holding the load."""
        self.hold.clear()
        self._renew_law()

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
            self._renew_law()
            self._integral = self._smoothed = 0.0
            self._setpoint, self._time = self.reference, t
        push = hold.at(t)
        if self._law:
            push = self._feedback(self._law, t, y)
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

    def _renew_law(self) -> None:
        if self._law and self._began is not None:
            self._law, self._began = OwnLaw(self._law.config), None

    def _feedback(self, law: OwnLaw, t: float, y: float) -> float:
        if self._began is None:
            self._began = t
        push, block = law.feedback(t, y), law.config.power_controller
        return push if block.enabled and t - self._began >= block.start_time else 0.0

    def _mix(self) -> float:
        """Returns what the limits have cut off."""
        total, low, high = self._base + self.push, self.config.voltage_min, self.config.voltage_max
        self.voltage = high if total > high else low if total < low else total
        excess = total - self.voltage
        self.saturated = excess != 0.0
        return excess
