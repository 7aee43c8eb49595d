"""How far the predictive law may believe the estimate, judged by what the load then does."""

import math

from ..signals import Extremum
from .patience import Patience
from .veer import only_turned

# Shares of the amplitude.
_CLEAN, _CLEANEST = 0.06, 0.015  # misfit with which a burst may start: if steady, and at least
_STRANGE = 0.18  # change in a half period that neither the model nor friction explains
_OFF_COURSE_FREE, _OFF_COURSE_FORCED = 0.2, 0.3  # error of the position foretold for a switch
_BLUR = 0.08  # misfit assumed of an estimator that cannot tell
_SUCCESS = 0.5  # left by a burst that did its work, however it ended
_OWN_MISFIT = 0.3  # share of the impulses' effect that may show as misfit
_FUTILE_RISE = 1.4  # of the amplitude, over its lowest in a burst
_REBOUND, _OUTGROWN = 1.5, 1.2  # of the amplitude, over a burst's lowest and its highest
_DIVERGES = 0.03  # growth rate / omega
_WARY, _WATCHFUL = 0.75, 6.0  # periods of rest after a strange change, and after a veer
_REVEALING = 3.0  # and after a burst that stalls, for hidden modes to show
_LEAST_BOLD, _REGAIN = 0.3, 1.3
_URGENCY = 18.0  # least boldness per unit of growth rate / omega
_SAME = 0.02  # relative difference within which a frequency stands
_SHIFTED = 0.04  # beyond which a burst may have handed the ringing to a close mode
_RETUNED = 0.15  # and beyond which the rig has changed, rather than a close mode taken over
_MOST_RETREATS = 6
_LONG_WAIT = 12  # refused starts in a row before the user is told


class Trust:
    """Stands between an estimate and an impulse. Lengths are in metres of amplitude.

    `boldness` scales the impulses. `growth` is the rate at which the load last rang freely.
    `slack` is the motion that an unknown friction may cause. `refusals` counts the starts that were
    refused in a row.
    """

    def __init__(self) -> None:
        self.boldness, self.growth = 1.0, 0.0
        self.patience = Patience()
        self._clutter = 0.0  # misfit of that free ringing; a second mode outlasts the burst
        self._wary_until = self._watchful_until = self._shunned_until = -math.inf
        self._omega = self._shunned_omega = 0.0
        self._harmful = self._retreats = self.refusals = 0
        self._shuns = self._went_strange = self._rough_model = False
        self._began_at = self._peak = self._least = 0.0  # amplitudes of the present burst
        self._open_ledger()

    @property
    def warning(self) -> str | None:
        """Why the compensator stands back, if it has for long."""
        if self._shuns and self._retreats:  # once may be a reference step
            return (
                f"impulses at {self._shunned_omega:.3g} rad/s made the oscillation grow, so the "
                "compensator is pausing; check the sign and delay of G~, and look for a second mode"
            )
        if self.refusals >= _LONG_WAIT:
            return (
                "the motion is not one clean mode, so the compensator is waiting; that is usual "
                "after a lift; if it lasts, look for a second mode or hum with 'powerctl analyze'"
            )
        return None

    def permits(self, extremum: Extremum) -> bool:
        """Whether any impulse may follow `extremum`."""
        self._shuns = self._is_shunned(extremum.omega) and extremum.time < self._shunned_until
        retuned = abs(extremum.omega - self._omega) > _RETUNED * self._omega
        if retuned or extremum.amplitude > _OUTGROWN * self._peak:
            self._watchful_until = -math.inf
        return not self._shuns and extremum.time >= max(self._wary_until, self._watchful_until)

    def permits_start(self, extremum: Extremum, forced: float, slack: float) -> bool:
        """Whether a burst may begin. `forced` is the effect of the impulses in recent view."""
        amplitude, misfit = extremum.amplitude, extremum.misfit
        if not forced:
            self.growth = extremum.growth_rate
            self._clutter = misfit if math.isfinite(misfit) else _BLUR * amplitude
        # The faster the load diverges, the less is gained by waiting. A decay may be a beat.
        haste = (self.growth if self.growth > 0.0 else 2 * self.growth) / extremum.omega
        allowed = max(max(_CLEAN + haste, _CLEANEST) * amplitude, slack / 6) + extremum.uncertainty
        # After a burst that went wrong, only free motion can show that the estimate is right.
        went_wrong = self._went_strange and amplitude >= _SUCCESS * self._began_at
        # Two close modes can cancel in the position, and show again once the impulses stop.
        rebounds = amplitude > _REBOUND * self._least + slack / 2 + 5 * extremum.uncertainty
        if not went_wrong and (not rebounds or self._diverges(extremum)):
            allowed += _OWN_MISFIT * forced
        shift = abs(extremum.omega / self._omega - 1) if self._omega else math.inf
        if forced and _SHIFTED < shift < _RETUNED:
            # Impulses at that mode's frequency would feed it, if its sign is the opposite.
            allowed = min(allowed, _CLEAN / 2 * amplitude + extremum.uncertainty)
        in_doubt = rebounds or went_wrong or shift > _SHIFTED
        clean = not misfit > allowed  # NaN is no evidence
        if not self.patience.permits_start(extremum, clean, in_doubt, afresh=not forced):
            self.refusals += 1
            return False
        if went_wrong:
            # If the frequency stands, it was the model of the impulses that was off.
            self._rough_model = shift < _SAME
        # Timid impulses would lose against a load that diverges.
        self.boldness = max(
            self.boldness, min(_URGENCY * extremum.growth_rate / extremum.omega, 1.0)
        )
        self._began_at = max(amplitude, self._began_at if forced else 0.0)
        self._least = amplitude
        self.patience.begin(amplitude, afresh=not forced)
        self._omega, self._peak, self.refusals, self._went_strange = extremum.omega, 0.0, 0, False
        self._open_ledger()
        return True

    def tolerance(self, extremum: Extremum, forced: float, slack: float) -> float:
        """How far from its foretold position the load may be at a switch. 0 sets no condition."""
        if math.isnan(extremum.misfit):
            return 0.0
        share = _OFF_COURSE_FORCED if forced else _OFF_COURSE_FREE
        share *= 1 + self._rough_model
        off_course = max(share * max(extremum.amplitude, self._peak), slack)
        return off_course + 2 * self._clutter + 10 * extremum.uncertainty

    def judge(
        self,
        before: Extremum,
        after: Extremum,
        change: complex,
        expected: complex,
        effort: float,
        stray: float,
        slack: float,
    ) -> bool:
        """Weigh the phasor's `change` against what impulses of size `effort` should have done.

        `stray` is how far the bias moved beyond what they should have done to it.
        False means that they did harm, so nothing learnt from them holds.
        """
        size, noise = max(before.amplitude, after.amplitude), 5 * after.uncertainty
        hoped = abs(expected)
        self._peak, self._least = max(self._peak, size), min(self._least, after.amplitude)
        # A close mode counts in the misfit at rest, but hardly disturbs one half period.
        self._clutter = min(self._clutter, after.misfit)
        # With the expected change along the real axis, friction explains 0, and the model `hoped`.
        turned = change * hoped / expected if hoped > 1e-150 else change * 1j
        free_growth = max(self.growth, 0.0) * (after.time - before.time) * size
        strange = abs(turned - min(max(turned.real, -free_growth), hoped))
        strange -= hoped * self._rough_model
        jolted = strange > max(_STRANGE * size, slack) + 3 * self._clutter + noise
        doubt = self._clutter + 0.3 * slack + noise
        # A lost impulse veers too, but with a jolt, and a load that diverges cannot be left for it.
        excused = self._rough_model or (jolted and self._diverges(after))
        veers = not excused and only_turned(before, after, turned, hoped, stray, doubt)
        if veers:
            self._watchful_until = after.time + _WATCHFUL * math.tau / after.omega
        if jolted or veers:
            # A knock, or a wrong frequency.
            self._went_strange = True
            self._wary_until = after.time + _WARY * math.tau / after.omega
            self.boldness = max(self.boldness / 2, _LEAST_BOLD)
        else:
            self.boldness = min(self.boldness * _REGAIN, 1.0)

        if self.patience.has_stalled(after.amplitude):
            self._went_strange = True
            self._wary_until = after.time + _REVEALING * math.tau / after.omega

        grew = after.amplitude > 1.15 * before.amplitude + noise
        if grew and -turned.real > 0.6 * effort > 0.0:
            self._harmful += 1
        elif turned.real > hoped / 2 and after.amplitude < before.amplitude - noise:
            self._harmful = 0
        if after.amplitude < self._lowest:
            self._open_ledger(after.amplitude)
        else:
            self._hoped += hoped
            self._gained += turned.real
        # A mode of the wrong sign may be fed too slowly for any one half period to show it.
        futile = (
            after.amplitude > _FUTILE_RISE * self._lowest + noise
            and self._hoped > 2 * after.amplitude
            and self._gained < 0.0
        )
        if harmful := self._harmful >= 2 or futile:
            self._retreat(after)
        return not (harmful or veers)

    def _diverges(self, extremum: Extremum) -> bool:
        return self.growth > _DIVERGES * extremum.omega

    def _open_ledger(self, lowest: float = math.inf) -> None:
        """What impulses should have removed, and did, since the amplitude was at its lowest."""
        self._lowest, self._hoped, self._gained = lowest, 0.0, 0.0

    def _is_shunned(self, omega: float) -> bool:
        return abs(omega - self._shunned_omega) < 0.1 * omega

    def _retreat(self, extremum: Extremum) -> None:
        """Stand back from this frequency, for longer each time."""
        now, omega = extremum.time, extremum.omega
        again = self._is_shunned(omega) and now < self._shunned_until + 10
        self._retreats = min(self._retreats + 1, _MOST_RETREATS) if again else 0
        # Until an impulse is seen to help, one more harmful one is enough.
        self._harmful, self._shunned_omega = 1, omega
        self._shunned_until = now + 4**self._retreats * 2 * math.tau / omega
        self._open_ledger()
