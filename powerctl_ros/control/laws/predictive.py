"""A law that switches ahead by the plant's lag, and learns its friction."""

import cmath
import math
from dataclasses import dataclass

from powerctl_ros.config.schema import PowerControllerConfig

from ..signals import Extremum
from .friction import FrictionLearner
from .law import VALIDITY, Impulse, Law
from .ringing import Ringing

_MEMORY = 6  # half periods for which an impulse is remembered
_FIRST_SHARE = 0.65  # of the usual size, for the first impulse of a burst
_QUIET_ERRORS = 3.3  # an amplitude within so many standard errors of zero is left alone
_HYSTERESIS = 1.45  # a new burst needs this much more than it takes to go on
_SAFE_ERROR = 0.3  # share of the deadbeat voltage by which a threshold may be too high
# Seconds of rest over which thresholds go stale, with and without knowing the base voltage.
_STALE_KNOWN, _STALE_UNKNOWN = 110.0, 3.0
_FREE_CHANGE = 0.35  # share of itself by which the phasor may move for reasons not modelled
_STRANGE = 0.4  # and by which it must move for the law to doubt the estimate


@dataclass(slots=True)
class _Sent:
    start: float
    end: float
    sign: int
    size: float


class PredictiveLaw(Law):
    """u = U sign(cos(omega t + arg c - pi/2 - arg G~)), U = rho |c| omega^2 / (2 |G~|) + F.

    c is the oscillation's phasor as predicted for the switch: the reported one, plus what the
    impulses already sent have yet to do. rho is `damping_fraction`, and F the learnt friction.
    The first impulse of a burst is smaller, so that the burst leaves the actuator where it was.
    """

    def __init__(self, config: PowerControllerConfig) -> None:
        super().__init__(config)
        self._friction = FrictionLearner(config.friction_voltage, config.friction_limit)
        self._sent: list[_Sent] = []
        self._previous: Extremum | None = None
        self._base_voltage = math.nan
        self._acted = self._wary_until = -math.inf
        self._harmful = self._retreats = 0
        self._shunned_omega, self._shunned_until = 0.0, -math.inf

    def rest(self, time: float) -> None:
        self._sent = [item for item in self._sent if item.start < time]
        for item in self._sent:
            item.end = min(item.end, time)
        self._previous = None

    def plan(self, extremum: Extremum, limit: float) -> Impulse:
        config, now, omega = self.config, extremum.time, extremum.omega
        half = math.pi / omega
        response = self.response(omega)
        if config.model_omega:
            response *= (omega / config.model_omega) ** 2
        ringing = Ringing(now, omega, response, config.delay)
        self._review(extremum, ringing)
        if ringing.metres_per_volt == 0.0 or self._shuns(extremum) or now < self._wary_until:
            self.rest(now)
            return Impulse(now, 0.0)

        phasor = ringing.phasor(extremum)
        for item in self._sent:
            unseen = ringing.effect(item.start, item.end) - ringing.seen(
                item.start, item.end, extremum
            )
            phasor += self._moving_voltage(item) * unseen
        last = self._sent[-1] if self._sent and self._sent[-1].end > now - half / 2 else None
        quiet = max(config.quiet_amplitude, _QUIET_ERRORS * extremum.uncertainty)
        if abs(phasor) <= (quiet if last else _HYSTERESIS * quiet):
            return Impulse(last.end if last else now, 0.0)

        # u changes sign wherever omega t + arg c - arg G~ is a whole number of half turns.
        angle = cmath.phase(phasor / response)
        earliest = now + config.lead
        around = last.end if last else earliest + half / 2
        turns = round((omega * (around - now) + angle) / math.pi)
        ideal = now + (turns * math.pi - angle) / omega
        start, sign = max(ideal, earliest), -1 if turns % 2 else 1

        if last and last.sign == sign:
            # A sine never asks for the same sign twice. This is a drift, and the PI's to mend.
            return Impulse(last.end, 0.0)
        deadbeat = abs(phasor) / ringing.metres_per_volt
        if last is None:
            stale = _STALE_KNOWN if math.isfinite(extremum.base_voltage) else _STALE_UNKNOWN
            self._friction.distrust(
                -math.expm1((self._acted - now) / stale), _SAFE_ERROR * deadbeat
            )
        share = config.damping_fraction * (1.0 if last else _FIRST_SHARE)
        # Acting faster than the estimator can see would overshoot.
        share /= max(extremum.window / (1.1 * half), 1.0)
        friction = min(self._friction.threshold[sign], config.friction_limit)
        size = min(max(share * deadbeat + friction, 0.0), limit)
        if size == 0.0 and last is None:
            return Impulse(now, 0.0)
        if last:
            last.end = min(start, last.start + VALIDITY * half)
        self._sent.append(_Sent(start, max(ideal + half, start), sign, size))
        self._acted = now
        return Impulse(start, sign * size)

    def _moving_voltage(self, item: _Sent) -> float:
        return item.sign * max(item.size - self._friction.threshold[item.sign], 0.0)

    def _review(self, extremum: Extremum, ringing: Ringing) -> None:
        """Bring what is known about the friction up to date."""
        now, half = extremum.time, math.pi / extremum.omega
        before, self._previous = self._previous, extremum
        self._sent = [
            item for item in self._sent if item.end > now - _MEMORY * half - extremum.window
        ]
        base_voltage = extremum.base_voltage
        if before is not None and now - before.time < 3 * half:
            # A whole period, so that the position controller's answer to the ringing cancels.
            base_voltage = (base_voltage + before.base_voltage) / 2
            if self._sent and ringing.metres_per_volt:
                self._learn(before, extremum, ringing)
        if math.isfinite(base_voltage):
            # While impulses act, learning follows this drift. At rest, nothing else would.
            if math.isfinite(self._base_voltage) and now - self._acted > 2 * half:
                self._friction.shift(base_voltage - self._base_voltage)
            self._base_voltage = base_voltage

    def _learn(self, before: Extremum, after: Extremum, ringing: Ringing) -> None:
        unit = ringing.metres_per_volt
        change = (ringing.phasor(after) - ringing.phasor(before)) / unit
        per_volt, expected, effort = {1: 0j, -1: 0j}, 0j, 0.0
        for item in self._sent:
            span = item.start, item.end
            effect = (ringing.seen(*span, after) - ringing.seen(*span, before)) / unit
            per_volt[item.sign] += item.sign * effect
            expected += self._moving_voltage(item) * effect
            effort += abs(self._moving_voltage(item) * effect)
        if effort == 0.0 and not any(per_volt.values()):
            return
        doubt = math.hypot(_FREE_CHANGE * after.amplitude, 2 * after.uncertainty) / unit
        self._friction.learn(change - expected, per_volt, effort, doubt, self.config.friction_limit)

        # How far the change went along the expected one: 0 is friction's doing, 1 the model's.
        along = (change / expected).real if abs(expected) > 1e-150 else 0.0
        grew = after.amplitude > 1.2 * before.amplitude + 5 * after.uncertainty
        harmful = grew and -along * abs(expected) > 0.6 * effort > 0.0
        self._harmful = self._harmful + 1 if harmful else 0
        strange = abs(change - min(max(along, 0.0), 1.0) * expected) * unit
        size = max(before.amplitude, after.amplitude)
        if (
            strange
            > _STRANGE * size + self.config.friction_limit / 4 * unit + 5 * after.uncertainty
        ):
            # A knock, or a wrong frequency. Wait until the estimator has seen free motion.
            self._wary_until = after.time + 3 * math.pi / after.omega

    def _shuns(self, extremum: Extremum) -> bool:
        """Stand back from a frequency at which impulses did harm, for longer each time."""
        now, omega = extremum.time, extremum.omega
        same = abs(omega - self._shunned_omega) < 0.1 * omega
        if self._harmful >= 2:
            self._retreats = (
                min(self._retreats + 1, 6) if same and now < self._shunned_until + 10 else 0
            )
            self._harmful, self._shunned_omega, same = 0, omega, True
            self._shunned_until = now + 4**self._retreats * 2 * math.tau / omega
            self._friction = FrictionLearner(
                self.config.friction_voltage, self.config.friction_limit
            )
            self._acted = -math.inf
        shuns = same and now < self._shunned_until
        self.warning = (
            f"impulses at {self._shunned_omega:.3g} rad/s made the oscillation grow, so the "
            "compensator is pausing; check the sign and delay of G~, and look for a second mode"
            if shuns and self._retreats  # once may be a reference step
            else None
        )
        return shuns
