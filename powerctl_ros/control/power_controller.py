"""The far side of the slow link: one compensation for each extremum."""

import math

from powerctl_ros.config import Config
from powerctl_ros.config.schema import PowerControllerConfig

from .home import HomeFinder
from .laws import VALIDITY, Impulse, make_law
from .observer import KEEP_ALIVE
from .signals import Compensation, Extremum, as_stamped
from .smoothing import SmoothingRequest

_JUMP = 0.5  # s; an extremum this much earlier than the last means that time started over
_RINGS = 15.0  # standard errors of the amplitude


class PowerController:
    """Decides whether the law may act, limits its voltage, and numbers what is sent.

    With nothing to do it sends 0 V about once a second, so that the guard can tell a quiet
    compensator from a dead one. After a burst, or once the law waits, those messages ask for the PI
    to be smoothed, and go on asking for as long as the load rings.
    """

    def __init__(self, config: Config) -> None:
        self.config = config.power_controller
        self._pi = pi = config.pi_regulator
        self._headroom = min(
            pi.voltage_max - pi.gravity_voltage, pi.gravity_voltage - pi.voltage_min
        )
        self.sequence = 0
        self._time = -math.inf
        self._restart()

    @property
    def warning(self) -> str | None:
        """What the user should know about the law's present state, if anything."""
        return self._law.warning

    def configure(self, config: PowerControllerConfig) -> None:
        """Take new live parameters."""
        self.config = self._law.config = config

    def step(self, extremum: Extremum) -> Compensation | None:
        """The answer to one message from the estimator, if it needs one."""
        t = extremum.time
        if t < self._time - _JUMP:
            self._restart()
        if not t > self._time:
            return None
        self._inform_law(extremum)
        self._time = t
        impulse = self._plan(extremum)
        if impulse is not None and impulse.voltage != 0.0:
            self._acting = True
            self._smoothing.interrupt()
            until = impulse.start + VALIDITY * math.pi / extremum.omega
            return self._send(t, impulse, min(until, impulse.expiry))
        return self._stand_back(extremum, impulse)

    def _inform_law(self, extremum: Extremum) -> None:
        law, smoothing, omega = self._law, self._smoothing, extremum.omega
        law.home = self._home.update(extremum, smoothing.lag_between(self._time, extremum.time))
        in_use = law.uses_smoothing and self.config.enabled and extremum.plant_active
        # Without a base voltage, the PI is someone else's.
        can_ask = in_use and math.isfinite(extremum.base_voltage) and 0.0 < omega < math.inf
        helps = can_ask and smoothing.helps(omega, law.response(omega))
        if not helps:
            smoothing.withdraw()
        law.kp, law.smoothed = self._pi.kp if helps else 0.0, extremum.time < smoothing.until

    def _stand_back(self, extremum: Extremum, pause: Impulse | None) -> Compensation | None:
        t, law = extremum.time, self._law
        begins_to_wait = pause is not None and law.waiting and not law.smoothed
        is_news, self._acting = self._acting or begins_to_wait, False
        if not is_news and t < self._sent + 1.9 * KEEP_ALIVE:
            return None
        # The law may let its last impulse run out. Any other stop takes effect at once.
        start = t if pause is None else max(pause.start, t)
        quiet = max(_RINGS * extremum.uncertainty, 2 * self.config.quiet_amplitude)
        if law.kp and (is_news or (law.smoothed and extremum.amplitude > quiet)):
            self._smoothing.renew(start)
        return self._send(t, Impulse(start, 0.0), max(start, self._smoothing.until))

    def _restart(self) -> None:
        self._law, self._home = make_law(self.config), HomeFinder(self._pi)
        self._smoothing = SmoothingRequest(self._pi)
        self._time = self._sent = -math.inf
        self._acting = False

    def _plan(self, extremum: Extremum) -> Impulse | None:
        config = self.config
        numbers = extremum.omega + extremum.amplitude + extremum.uncertainty + extremum.window
        numbers += extremum.bias + extremum.growth_rate
        usable = extremum.sign != 0 and math.isfinite(numbers) and extremum.omega > 0.0
        allowed = config.enabled and extremum.plant_active and extremum.elapsed >= config.start_time
        if not (usable and allowed):
            self._law.rest(extremum.time)
            return None
        return self._law.plan(extremum, min(config.max_voltage, self._headroom))

    def _send(self, t: float, impulse: Impulse, until: float) -> Compensation:
        self._sent = t
        self.sequence = (self.sequence + 1) % 2**32
        return Compensation(
            time=t,
            sequence=self.sequence,
            voltage=impulse.voltage,
            apply_at=as_stamped(impulse.start),
            valid_until=as_stamped(until),
            expected_position=impulse.expected_position,
            tolerance=impulse.tolerance,
        )
