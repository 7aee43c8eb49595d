"""A law that switches ahead by the plant's lag, and learns its friction."""

import math
from dataclasses import dataclass

from powerctl_ros.config.schema import PowerControllerConfig

from ..signals import FREE_PERIODS, Extremum
from .centring import share_of_usual
from .delivery import MOST_FRICTION, Delivery
from .friction import FrictionLearner
from .law import VALIDITY, Impulse, Law
from .ringing import SHARP, Ringing, is_blurred, is_sharp
from .trust import Trust

_MEMORY = 2 * FREE_PERIODS  # half periods for which an impulse is remembered
_QUIET_ERRORS = 3.3  # an amplitude within so many standard errors of zero is left alone
_HYSTERESIS = 1.45  # a new burst needs this much more than it takes to go on
_SAFE_ERROR = 0.3  # share of the deadbeat voltage by which a threshold may be too high
# Seconds of rest over which thresholds go stale, with and without knowing the base voltage.
_STALE_KNOWN, _STALE_UNKNOWN = 110.0, 3.0
# After impulses that no extremum saw: share of the amplitude left, and of the thresholds then cut.
_UNHELPED, _UNSEEN_ERROR = 0.7, 0.3
_FREE_CHANGE = 0.35  # share of itself by which the phasor may move for reasons not modelled
_SLACK = 0.125  # share of `friction_limit` by which the friction may be misjudged without alarm
_CLUTTERED, _FIRST_DELAY = 0.008, 0.17  # misfit / amplitude, and half periods
_NO_FURTHER = 0.3  # share of the amplitude taken off one side of the second switch's tolerance
_WEAK, _OVERTIME = 10.0, 0.12  # amplitude / slack, and half periods
_LATEST = 0.25  # half periods by which a switch may follow its ideal time
# Half periods from that time until it lapses: for the first of a burst, and among dropouts.
_FIRST_EXPIRY, _DROPOUT_EXPIRY = 1.04, 0.88


@dataclass(slots=True)
class _Sent:
    start: float
    end: float
    sign: int
    size: float
    expiry: float
    overtime: float


def _life(extremum: Extremum, first: bool) -> float:
    """Half periods from an impulse's ideal start until it lapses, if no other follows.

    Overtime undoes its work and moves the actuator on, which the PI then turns into ringing.
    """
    if math.isnan(extremum.misfit):
        return math.inf  # such an estimator's next extremum can come at any phase
    if is_blurred(extremum):
        return _DROPOUT_EXPIRY  # a gap that finds it in force holds it
    if not (first and extremum.amplitude):
        return math.inf
    # The next switch is as uncertain as the phase, and no 0 V is meant to come before it.
    return _FIRST_EXPIRY + 4 * extremum.uncertainty / extremum.amplitude


def _overtime(extremum: Extremum, slack: float) -> float:
    """Half periods by which the first impulse of a burst puts off the second.

    Friction may hold a weak one entirely. A load that lags on a softened spring then stands where
    that impulse should have pushed it, and only a later switch can tell the two apart.
    """
    return _OVERTIME if is_sharp(extremum) and extremum.amplitude < _WEAK * slack else 0.0


class PredictiveLaw(Law):
    """u = U sign(cos(omega t + arg c - pi/2 - arg G~)), U = rho |c| omega^2 / (2 |G~|) + F.

    c is the oscillation's phasor as predicted for the switch: the reported one, plus what the
    impulses already sent have yet to do. rho is `damping_fraction`, and F the learnt friction.
    Each impulse also moves the bias, so rho is adjusted for the burst to leave that at `home`.
    """

    uses_smoothing = True

    def __init__(self, config: PowerControllerConfig) -> None:
        super().__init__(config)
        self._friction = FrictionLearner(config.friction_voltage, config.friction_limit)
        self._sent: list[_Sent] = []
        self._previous: Extremum | None = None
        self._base_voltage = math.nan
        self._acted = -math.inf
        self._acted_on = math.inf  # the last extremum's amplitude, if it was given an impulse
        self._trust, self._delivery = Trust(), Delivery()

    def rest(self, time: float) -> None:
        self._sent = [item for item in self._sent if item.start < time]
        for item in self._sent:
            item.end = min(item.end, time)
        self._previous = self.warning = None

    def plan(self, extremum: Extremum, limit: float) -> Impulse:
        config, omega = self.config, extremum.omega
        response = self.response(omega)
        if config.model_omega:
            response *= (omega / config.model_omega) ** 2
        ringing = Ringing(extremum.time, omega, response, config.delay)
        pumping = self.kp * abs(response) / (2 * omega)
        self._trust.patience.watch(extremum, pumping, self.smoothed, self._slack(ringing))
        self._review(extremum, ringing)
        impulse = None
        if ringing.metres_per_volt and self._trust.permits(extremum):
            impulse = self._next_impulse(extremum, ringing, limit)
        if impulse is None:
            self.rest(extremum.time)
        self.warning = self._trust.warning
        self.waiting = self._trust.refusals > 0 and self._trust.patience.wants_smoothing(extremum)
        return impulse or Impulse(extremum.time, 0.0)

    def _next_impulse(self, extremum: Extremum, ringing: Ringing, limit: float) -> Impulse | None:
        """None cuts the running impulse short, where 0 V lets it run out."""
        config, trust, now = self.config, self._trust, extremum.time
        half = math.pi / extremum.omega
        phasor = ringing.phasor(extremum)
        for item in self._sent:
            unseen = ringing.effect(item.start, item.end) - ringing.seen(
                item.start, item.end, extremum
            )
            phasor += self._moving_voltage(item) * unseen
        last = self._sent[-1] if self._sent and self._sent[-1].end > now - half / 2 else None
        pause = Impulse(last.end if last else now, 0.0)
        quiet = max(config.quiet_amplitude, _QUIET_ERRORS * extremum.uncertainty)
        if abs(phasor) <= (quiet if last else _HYSTERESIS * quiet):
            return pause
        in_view = now - 2 * FREE_PERIODS * half - config.delay
        forced = ringing.metres_per_volt * sum(i.size for i in self._sent if i.end > in_view)
        if last is None and not trust.permits_start(extremum, forced, self._slack(ringing)):
            return pause

        earliest = now + config.lead
        ideal, sign = ringing.switch_near(last.end if last else earliest + half / 2, phasor)
        start = max(ideal, earliest)
        if start - ideal > _LATEST * half:
            return None
        cluttered = extremum.misfit > _CLUTTERED * extremum.amplitude + 3 * extremum.uncertainty
        if last is None and not forced and (cluttered or trust.patience.sees_growth(extremum)):
            # The start of an impulse does least for this mode, but stirs any other in full.
            start = max(start, ideal + _FIRST_DELAY * half)
        if last and last.overtime:
            start = max(start, ideal + last.overtime * half)
        offset, stride = math.nan, sign * ringing.stride
        if config.centring:
            offset = (ringing.bias_after(extremum, self._held()) - self.home) / abs(phasor)
        again = self._sent and self._sent[-1].sign == sign and self._sent[-1].end > now - 3 * half
        if again and (last or not offset * stride < 0.0):
            # Twice the same way would walk the actuator off, unless that is the way home.
            return pause
        share = share_of_usual(config.centring, offset, stride, first=last is None)
        deadbeat = abs(phasor) / ringing.metres_per_volt
        size = min(self._size(extremum, deadbeat, share, sign, last), limit)
        if size == 0.0 and last is None:
            return pause

        if last:
            last.end = min(start, last.start + VALIDITY * half, last.expiry)
        held = self._held()
        overtime = 0.0 if held else _overtime(extremum, self._slack(ringing))
        expiry = ideal + (_life(extremum, first=last is None) + overtime) * half
        self._sent.append(_Sent(start, min(ideal + half, expiry), sign, size, expiry, overtime))
        self._acted, self._acted_on = now, extremum.amplitude
        if tolerance := trust.tolerance(extremum, forced, self._slack(ringing)):
            # Friction or a lost message may have taken any part of the earlier impulses.
            idle, moved = (ringing.forecast(extremum, h, trust.growth, start) for h in ([], held))
            position, spread = (idle + moved) / 2, abs(moved - idle) / 2
            # Further than the first impulse can push, the load is lagging on a softened spring.
            trim = _NO_FURTHER / 2 * extremum.amplitude if last and len(held) == 1 else 0.0
            position, spread = position + sign * trim, spread - trim
            return Impulse(start, sign * size, position, tolerance + spread, expiry)
        return Impulse(start, sign * size)

    def _held(self) -> list[tuple[float, float, float]]:
        return [(self._moving_voltage(item), item.start, item.end) for item in self._sent]

    def _size(
        self, extremum: Extremum, deadbeat: float, share: float, sign: int, last: _Sent | None
    ) -> float:
        """Volts, given the `deadbeat` ones that would end the ringing if nothing stuck."""
        share *= self.config.damping_fraction * self._trust.boldness
        if last is None:
            stale = _STALE_KNOWN if math.isfinite(extremum.base_voltage) else _STALE_UNKNOWN
            self._friction.distrust(
                -math.expm1((self._acted - extremum.time) / stale), _SAFE_ERROR * deadbeat
            )
        # Acting faster than the estimator can see would overshoot.
        share /= max(extremum.window * extremum.omega / SHARP, 1.0)
        friction = min(self._friction.threshold[sign], self.config.friction_limit)
        return max(share * deadbeat + friction, 0.0)

    def _slack(self, ringing: Ringing) -> float:
        return _SLACK * self.config.friction_limit * ringing.metres_per_volt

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
        elif extremum.amplitude > _UNHELPED * self._acted_on:
            # Too large an impulse can cost the lock, and then nothing would correct its size.
            self._friction.distrust(_UNSEEN_ERROR, 0.0)
        self._acted_on = math.inf
        if math.isfinite(base_voltage):
            # While impulses act, learning follows this drift. At rest, nothing else would.
            if math.isfinite(self._base_voltage) and now - self._acted > 2 * half:
                self._friction.shift(base_voltage - self._base_voltage)
            self._base_voltage = base_voltage

    def _learn(self, before: Extremum, after: Extremum, ringing: Ringing) -> None:
        unit = ringing.metres_per_volt
        change = (ringing.phasor(after) - ringing.phasor(before)) / unit
        per_volt, expected, least, effort = {1: 0j, -1: 0j}, 0j, 0j, 0.0
        most_friction = MOST_FRICTION * self.config.friction_limit
        for item in self._sent:
            span = item.start, item.end
            effect = (ringing.seen(*span, after) - ringing.seen(*span, before)) / unit
            per_volt[item.sign] += item.sign * effect
            expected += self._moving_voltage(item) * effect
            least += item.sign * max(item.size - most_friction, 0.0) * effect
            effort += abs(self._moving_voltage(item) * effect)
        if effort == 0.0 and not any(per_volt.values()):
            return
        doubt = math.hypot(_FREE_CHANGE * after.amplitude, 2 * after.uncertainty) / unit
        if self._trust.patience.is_stuck:
            self._friction.reopen(after.amplitude / unit)
        self._friction.learn(change - expected, per_volt, effort, doubt, self.config.friction_limit)
        held = self._held()
        stray = ringing.bias_after(after, held) - ringing.bias_after(before, held)
        outcome = change * unit, expected * unit, effort * unit, stray
        harmless = self._trust.judge(before, after, *outcome, self._slack(ringing))
        delivered = self._delivery.judge(after, change * unit, expected * unit, least * unit)
        if not (harmless and delivered):
            self._friction = FrictionLearner(
                self.config.friction_voltage, self.config.friction_limit
            )
            self._acted = -math.inf
