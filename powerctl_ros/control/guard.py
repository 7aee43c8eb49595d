"""The last word on the coil's voltage, for the real and the simulated plant."""

import math
from dataclasses import dataclass

from powerctl_ros.config.schema import GuardConfig

from .signals import PlantState

_HOLD_MEMORY = 0.5  # s; averages the impulses out of the voltage from which parking starts
_SWING_TIME = 2.0  # s between two opposite swings that count as one oscillation
_LIVELY = 0.3  # share of readings that differ from the one before, in a sensor with visible noise
_CHANGE_MEMORY = 0.001  # per sample
_LIFTED = 0.001  # m above where the load rested when the coil was powered
_MUST_MOVE = 1.0  # V; a change of command that no working rig ignores
_ACTIVE, _OFF, _LIFTING, _PARKING = PlantState


@dataclass(frozen=True)
class Fault:
    """`cause` is a fixed word for programs, `detail` a sentence for people."""

    time: float
    cause: str
    detail: str


class Guard:
    """OFF -arm-> LIFTING -> ACTIVE -stop or fault-> PARKING -> OFF.

    LIFTING raises the voltage until it meets the command. PARKING lowers it from its recent
    mean, because 0 V at once would drop the load. A fault latches until `clear`. The output is
    always finite and within 0..voltage_max.
    """

    def __init__(self, config: GuardConfig, holding: float = 0.0) -> None:
        """With `holding` volts, the plant starts ACTIVE, as a simulated one in mid-air does."""
        self.config = config
        self.state = _ACTIVE if holding else _OFF
        self.armed = bool(holding)
        self.fault: Fault | None = None
        self.voltage = self._mean = min(holding, config.voltage_max)
        self.time = math.nan
        self._command = (holding, -math.inf, math.inf, False)
        self._powered_at = self._unsaturated_at = self._changed_at = math.nan
        self._reading = self._high = self._low = self._resting = math.nan
        self._changed_voltage = self._liveliness = self._lively_then = 0.0
        self._swing, self._swing_at = 0, -math.inf

    def command(
        self, voltage: float, answers: float, compensation_age: float = 0.0, saturated: bool = False
    ) -> None:
        """Take the controller's answer to the sample at time `answers`. Safe from any thread."""
        # A stamp from the future would never go stale.
        if self._command[1] <= answers and not answers > self.time + self.config.command_timeout:
            self._command = (voltage, answers, compensation_age, saturated)

    def arm(self) -> str | None:
        """Lift as soon as the controller is heard. Returns the reason if that is refused."""
        if self.fault:
            return f"a fault is latched ({self.fault.detail}); call clear_fault first"
        if self.state is _PARKING:
            return "the load is still being lowered; arm again once it is down"
        self.armed = True
        return None

    def stop(self) -> None:
        """Lower the load, without a fault."""
        self.armed = False
        if self.state is _ACTIVE:
            self.voltage = self._mean
        if self.state is not _OFF:
            self.state = _PARKING

    def trip(self, cause: str, detail: str) -> None:
        """Latch a fault, unless one is latched already, and lower the load."""
        if self.fault is None:
            self.fault = Fault(0.0 if math.isnan(self.time) else self.time, cause, detail)
        self.stop()

    def clear(self) -> str | None:
        """Forget the fault; the coil stays off. Returns the reason if that is refused."""
        if self.state is _PARKING:
            return "the load is still being lowered; clear the fault once it is down"
        self.fault = None
        return None

    @property
    def waiting_for(self) -> str | None:
        """What an armed guard still lacks before it lifts."""
        if not self.armed or self.state is not _OFF:
            return None
        _, answers, compensation_age, _ = self._command
        if not self.time - answers <= self.config.command_timeout:
            return "fresh commands from pi_regulator"
        if not compensation_age <= self.config.compensator_timeout:
            return "the estimator and power_controller"
        return None

    def step(self, t: float, y: float) -> float:
        """Judge one sample, and return the voltage for the coil."""
        dt = t - self.time
        if not dt > 0.0:
            if not math.isnan(self.time):
                return self.voltage
            dt = 0.0
            self._power_up(t, y)
        self.time = t
        if self.state is _OFF and self.armed and self.waiting_for is None:
            self.state = _LIFTING
            self._power_up(t, y)
        if self.state is _ACTIVE or self.state is _LIFTING:
            wanted = self._checked_command(t)
            self._check_sensor(t, y)
            if self.state is _ACTIVE:
                self.voltage = wanted
                self._mean += (wanted - self._mean) * dt / (dt + _HOLD_MEMORY)
            elif self.state is _LIFTING:
                self.voltage = self._mean = min(self.voltage + self.config.lift_rate * dt, wanted)
                if self.voltage == wanted:
                    self.state = _ACTIVE
        elif self.state is _PARKING:
            self._lower(dt)
        return self.voltage

    def step_blind(self, silence: float, dt: float) -> float:
        """Let `dt` seconds pass with no sample; the last came `silence` seconds ago."""
        if self.state is _PARKING:
            self._lower(dt)
        elif self.armed and silence > self.config.sensor_timeout:
            self.trip("sensor_silent", f"no sample for {silence * 1e3:.0f} ms; check the cable")
        return self.voltage

    def _power_up(self, t: float, y: float) -> None:
        self._powered_at = self._unsaturated_at = self._changed_at = t
        self._reading = self._high = self._low = y
        self._resting = -math.inf if self.voltage else y
        self._changed_voltage = self.voltage
        self._liveliness = self._lively_then = 0.0
        self._swing = 0

    def _lower(self, dt: float) -> None:
        # A stalled host must not turn the ramp into a step.
        self.voltage = max(self.voltage - self.config.park_rate * min(dt, 0.1), 0.0)
        if self.voltage == 0.0:
            self.state = _OFF

    def _checked_command(self, t: float) -> float:
        config = self.config
        voltage, answers, compensation_age, saturated = self._command
        powered_for = t - self._powered_at
        if t - answers > config.command_timeout and powered_for > config.command_timeout:
            self.trip(
                "command_stale",
                f"no fresh command for {config.command_timeout * 1e3:g} ms; "
                "pi_regulator has stopped, or the machine is overloaded",
            )
        if not compensation_age <= config.compensator_timeout and (
            powered_for > config.compensator_timeout
        ):
            self.trip(
                "compensator_silent",
                f"nothing from the compensator for {config.compensator_timeout:g} s; "
                "check the estimator, the power_controller and the link between them",
            )
        if not 0.0 < voltage < config.voltage_max:
            if not math.isfinite(voltage):
                self.trip("command_not_finite", f"the command was {voltage}; check its sender")
                return 0.0
            voltage, saturated = min(max(voltage, 0.0), config.voltage_max), True
        if not saturated:
            self._unsaturated_at = t
        elif t - self._unsaturated_at > config.saturation_time:
            self.trip(
                "saturation",
                f"the command stayed at its limit for {config.saturation_time:g} s; "
                "check the amplifier, the reference and the sign of the calibration",
            )
        return voltage

    def _check_sensor(self, t: float, y: float) -> None:
        config = self.config
        if not config.position_min <= y <= config.position_max:
            if math.isfinite(y):
                limits = f"{config.position_min * 1e3:g} to {config.position_max * 1e3:g} mm"
                self.trip("travel", f"the load was at {y * 1e3:.2f} mm, outside {limits}")
            else:
                self.trip("sensor_range", "the sensor left its calibrated range; check its wiring")
        elif y == self._reading:
            self._liveliness -= _CHANGE_MEMORY * self._liveliness
            self._check_frozen(t)
        else:
            self._liveliness += _CHANGE_MEMORY * (1.0 - self._liveliness)
            self._reading, self._changed_at, self._lively_then = y, t, self._liveliness
            self._changed_voltage = self.voltage
            if y > self._high:
                self._high = y
                self._check_swing(t, 1)
            elif y < self._low:
                self._low = y
                self._check_swing(t, -1)

    def _check_frozen(self, t: float) -> None:
        # A coarse sensor may rightly repeat itself while the load is still, or on its stop.
        pushed = (
            self._reading - self._resting > _LIFTED
            and abs(self.voltage - self._changed_voltage) > _MUST_MOVE
        )
        still_for = t - self._changed_at
        if still_for > self.config.frozen_time and (pushed or self._lively_then > _LIVELY):
            self.trip("sensor_frozen", f"the same reading for {still_for:.2f} s; check the sensor")

    def _check_swing(self, t: float, direction: int) -> None:
        # Up and then down again: a long move in one direction is no oscillation.
        limit = self.config.amplitude_max
        if self._high - self._low > 2 * limit:
            if direction == -self._swing and t - self._swing_at < _SWING_TIME:
                self.trip("amplitude", f"the oscillation passed {limit * 1e3:g} mm")
            self._swing, self._swing_at = direction, t
            self._high = self._low = self._reading
