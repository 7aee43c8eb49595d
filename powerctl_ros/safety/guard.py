"""The last word on the coil's voltage, for the real and the simulated plant."""

import collections
import math
from dataclasses import dataclass

from powerctl_ros.config.schema import GuardConfig
from powerctl_ros.control.signals import PlantState

from .sensor import SensorCheck

_MEAN_TIME = 0.5  # s; averages the pushes out of the voltage that is held, or parked from
_FADE_TIME = 0.05  # s from a held voltage back to the command
_REMEMBERED = 4096  # samples that may still be answered
_ACTIVE, _OFF, _LIFTING, _PARKING = PlantState


@dataclass(frozen=True)
class Fault:
    """`cause` is a fixed word for programs, `detail` a sentence for people."""

    time: float
    cause: str
    detail: str


class Guard:
    """OFF -arm-> LIFTING -> ACTIVE -stop or fault-> PARKING -> OFF.

    LIFTING raises the voltage until it meets the command. While commands or samples are missing,
    the recent mean is held, for `hold_time` at most. PARKING lowers the voltage from that mean,
    because 0 V at once would drop the load. A fault latches until `clear`. The output is always
    finite and within 0..voltage_max.
    """

    def __init__(self, config: GuardConfig, holding: float = 0.0) -> None:
        """With `holding` volts, the plant starts ACTIVE, as a simulated one in mid-air does."""
        self.config = config
        self.state = _ACTIVE if holding else _OFF
        self.armed = bool(holding)
        self.fault: Fault | None = None
        self.notice: str | None = None  # why the last `arm` came to nothing
        self.holds = 0
        self.voltage = self._mean = min(holding, config.voltage_max)
        self.time = math.nan
        self._command = (holding, -math.inf, math.inf, False)
        self._sent: set[float] = set()
        self._sent_in_order: collections.deque[float] = collections.deque()
        self._obedience = 1.0  # 0 while holding, and 1 once the fade back has ended
        self._heat = 0.0  # V^2
        self._armed_at = self._powered_at = self._unsaturated_at = self._seen_at = math.nan
        self._sensor = SensorCheck(config)

    def expect_answer(self, t: float) -> None:
        """Note that the sample at time `t` is being sent. Only such a sample can be answered."""
        self._sent.add(t)
        self._sent_in_order.append(t)
        if len(self._sent_in_order) > _REMEMBERED:
            self._sent.discard(self._sent_in_order.popleft())

    @property
    def answered(self) -> float:
        """The time of the latest sample that has a command."""
        return self._command[1]

    def has_sent(self, t: float) -> bool:
        """Whether a recent sample had the time `t`."""
        return t in self._sent

    def command(
        self, voltage: float, answers: float, compensation_age: float = 0.0, saturated: bool = False
    ) -> None:
        """Take the answer to the sample at time `answers`, if one was sent. Safe in any thread."""
        if self._command[1] <= answers and answers in self._sent:
            self._command = (voltage, answers, compensation_age, saturated)

    def arm(self) -> str | None:
        """Lift as soon as the controller is heard. Returns the reason if that is refused."""
        if self.fault:
            return f"a fault is latched ({self.fault.detail}); call clear_fault first"
        if self.state is _PARKING:
            return "the load is still being lowered; arm again once it is down"
        self.armed, self.notice, self._armed_at = True, None, math.nan
        return None

    def stop(self, notice: str | None = None) -> None:
        """Lower the load, without a fault."""
        self.armed, self.notice = False, notice or self.notice
        if self.state is _ACTIVE:
            self.voltage = self._mean
        if self.state is not _OFF:
            self.state = _PARKING

    def trip(self, cause: str, detail: str) -> None:
        """Latch a fault, unless one is latched already, and lower the load."""
        if self.fault is None:
            self.fault = Fault(0.0 if math.isnan(self.time) else self.time, cause, detail)
        self.stop()

    def hold(self) -> None:
        """Keep the recent mean on the coil. Each later step that is sound fades back."""
        if self.state is _ACTIVE or self.state is _LIFTING:
            self.holds += self._obedience == 1.0
            self._obedience, self.voltage = 0.0, self._mean

    def stuck_at(self, voltage: float) -> None:
        """The coil still has `voltage`, as nothing can be written. Parking goes on from there."""
        self.armed, self.state, self.voltage = False, _PARKING, voltage

    def clear(self) -> str | None:
        """Forget the fault; the coil stays off. Returns the reason if that is refused."""
        if self.state is _PARKING:
            return "the load is still being lowered; clear the fault once it is down"
        self.fault = self.notice = None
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
        self._heat += (self.voltage**2 - self._heat) * dt / (dt + self.config.heating_time)
        if self.state is _OFF and self.armed:
            self._await_controller(t, y)
        if self.state is _PARKING:
            self._lower(dt)
        elif self.state is not _OFF:
            sound = self._sensor_is_sound(t, y) & self._command_is_sound(t)
            self._check_heat()
            if not sound:
                self.hold()
            elif self.state is not _PARKING:
                self._follow(dt)
        return self.voltage

    def step_blind(self, silence: float, dt: float) -> float:
        """Let `dt` seconds pass with no sample; the last came `silence` seconds ago."""
        config = self.config
        if self.state is _PARKING:
            self._lower(dt)
        elif self.armed and silence > config.sensor_timeout + config.hold_time:
            self.trip(
                "sensor_silent",
                f"no sample for {silence * 1e3:.0f} ms; check the cable, and the host's load",
            )
        elif silence > config.sensor_timeout:
            self.hold()
        return self.voltage

    def _await_controller(self, t: float, y: float) -> None:
        if math.isnan(self._armed_at):
            self._armed_at = t
        if (lacking := self.waiting_for) is None:
            self.state = _LIFTING
            self._power_up(t, y)
        elif t - self._armed_at > (timeout := self.config.arm_timeout):
            self.stop(f"arming expired after {timeout:g} s without {lacking}; arm again")

    def _power_up(self, t: float, y: float) -> None:
        self._powered_at = self._unsaturated_at = self._seen_at = t
        self._obedience, self._mean = 1.0, self.voltage
        self._sensor = SensorCheck(self.config, -math.inf if self.voltage else y)

    def _follow(self, dt: float) -> None:
        wanted, most = self._command[0], self.config.voltage_max
        if not 0.0 < wanted < most:
            wanted = most if wanted > 0.0 else 0.0
        if self._obedience < 1.0:
            self._obedience = min(self._obedience + min(dt / _FADE_TIME, 0.2), 1.0)
        if self.state is _LIFTING:
            self.voltage = self._mean = min(self.voltage + self.config.lift_rate * dt, wanted)
            if self.voltage == wanted:
                self.state = _ACTIVE
            return
        if self._obedience < 1.0:
            wanted = self._mean + self._obedience * (wanted - self._mean)
        self.voltage = wanted
        self._mean += (wanted - self._mean) * dt / (dt + _MEAN_TIME)

    def _lower(self, dt: float) -> None:
        # A stalled host must not turn the ramp into a step.
        self.voltage = max(self.voltage - self.config.park_rate * min(dt, 0.1), 0.0)
        if self.voltage == 0.0:
            self.state = _OFF

    def _sensor_is_sound(self, t: float, y: float) -> bool:
        if math.isfinite(y):
            self._seen_at = t
            if trouble := self._sensor.judge(t, y, self.voltage):
                self.trip(*trouble)
        elif t - self._seen_at >= self.config.hold_time:
            self.trip("sensor_range", "the sensor left its calibrated range; check its wiring")
        return t - self._seen_at <= self.config.sensor_timeout

    def _command_is_sound(self, t: float) -> bool:
        config = self.config
        voltage, answers, compensation_age, saturated = self._command
        powered_for = t - self._powered_at
        age = t - answers if answers > self._powered_at else powered_for
        if age > config.command_timeout:
            if age > config.command_timeout + config.hold_time:
                self.trip(
                    "command_stale",
                    f"no fresh command for {age * 1e3:.0f} ms; "
                    "pi_regulator has stopped, or the machine is overloaded",
                )
            return False
        if not compensation_age <= config.compensator_timeout and (
            powered_for > config.compensator_timeout
        ):
            self.trip(
                "compensator_silent",
                f"nothing from the compensator for {config.compensator_timeout:g} s; "
                "check the estimator, the power_controller and the link between them",
            )
        if not math.isfinite(voltage):
            self.trip("command_not_finite", f"the command was {voltage}; check its sender")
        elif not saturated and 0.0 < voltage < config.voltage_max:
            self._unsaturated_at = t
        elif t - self._unsaturated_at > config.saturation_time:
            self.trip(
                "saturation",
                f"the command stayed at its limit for {config.saturation_time:g} s; "
                "check the amplifier, the reference and the sign of the calibration",
            )
        return True

    def _check_heat(self) -> None:
        if self._heat > self.config.voltage_rms_max**2:
            self.trip(
                "heating",
                f"the coil had more than guard.voltage_rms_max = {self.config.voltage_rms_max:g} V "
                "rms; check that the load is free and the reference within the stroke",
            )
