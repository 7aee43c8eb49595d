"""What the predictive law can afford to wait for, if it may have the PI smoothed meanwhile.

One mode then stops growing, so waiting costs only time. Ringing that still rises is a beat of two
modes, or a disturbance.
"""

import math

from ..signals import Extremum
from .ringing import is_blurred
from .swell import Swell

# Shares of the amplitude at which the ringing was first met.
_HARMLESS, _BEYOND_ANY_BEAT, _UNRELATED = 0.3, 2.5, 10.0
# Limits on misfit / amplitude. Before a burst, the onset of smoothing counts as misfit too.
_BEFORE_BURST, _IN_DOUBT = 0.04, 0.007
_FLAWLESS = 0.003  # with the uncertainty; the top of a beat leaves more
_LEVEL, _GROWS = 0.008, 0.015  # growth rate / omega
# Growth rates that call for smoothing, as shares of the PI's pumping: if clean, and if not.
_TOO_FAST, _CREEPS = 0.45, 0.1
_PROGRESS, _ATTEMPTS = 0.7, 10  # share of the amplitude to be reached, within so many impulses


class Patience:
    """Conditions beyond those of `Trust`. None applies to a PI that cannot be smoothed.

    `is_stuck` means that a burst gets nowhere on ringing so faint that friction must be the cause.
    """

    def __init__(self) -> None:
        self._pumping, self._smoothed, self._has_acted = 0.0, False, False
        self._first = self._goal = self._slack = 0.0  # amplitudes
        self._swell, self._attempts = Swell(), 0
        self.is_stuck = False

    def watch(self, extremum: Extremum, pumping: float, smoothed: bool, slack: float) -> None:
        """Take in each extremum. `pumping` is the growth rate that smoothing can take away.

        Ringing under `slack` is the friction's doing as much as the law's, and is not waited for.
        """
        self._pumping, self._smoothed, self._slack = pumping, smoothed, slack
        self._swell.watch(extremum, slack)
        if not smoothed:
            self._swell.forget()

    def permits_start(self, extremum: Extremum, clean: bool, in_doubt: bool, afresh: bool) -> bool:
        """Whether a burst may begin, on motion that `Trust` finds `clean` or not.

        `in_doubt` means that the last burst failed, or that the ringing has changed since.
        `afresh` means that no impulse is in recent view.
        """
        amplitude = extremum.amplitude
        if (afresh and not self._smoothed) or amplitude > _UNRELATED * self._first:
            self._first, self._has_acted = amplitude, False
        if not self._smoothed:
            # Waiting has the PI smoothed, which stops all growth but that of a beat. It also keeps
            # the PI from adding to what an impulse does when a dropout holds it.
            fast = self.sees_growth(extremum) and extremum.growth_rate > _TOO_FAST * self._pumping
            return clean and not (fast or self._is_unclear(extremum))
        if amplitude <= max(_HARMLESS * self._first, self._slack):
            # The estimator suspects every decay, but a smoothed PI lets one mode decay too.
            decays = math.isinf(extremum.misfit) and extremum.growth_rate <= 0.0
            return clean or (decays and self._has_acted)
        return clean and self._rules_out_beat(extremum, in_doubt)

    def sees_growth(self, extremum: Extremum) -> bool:
        """Whether the PI pumps the ringing, or two modes of opposite signs begin to beat."""
        return self._pumping > 0.0 and extremum.growth_rate > _GROWS * extremum.omega

    def wants_smoothing(self, extremum: Extremum) -> bool:
        """Whether a wait calls for it. Where nothing grows, it would only spoil the look."""
        return self.sees_growth(extremum) or self._is_unclear(extremum)

    def begin(self, amplitude: float, afresh: bool) -> None:
        """Note the start of a burst: `afresh`, or soon after the last."""
        self._has_acted = True
        self._swell.forget()
        if afresh:
            self._aim_below(amplitude)

    def has_stalled(self, amplitude: float) -> bool:
        """Count an impulse that left `amplitude`. True if too many in a row have got nowhere.

        That looks like friction, but they may be feeding two modes that cancel in the position.
        Near the first amplitude it is more likely that no message arrives.
        """
        self._swell.forget()
        faint = amplitude <= self._slack
        self._attempts += self._pumping > 0.0 and (faint or amplitude < _PROGRESS * self._first)
        stalled = self._attempts >= _ATTEMPTS and not faint
        if stalled or amplitude < self._goal:
            self._aim_below(amplitude)
        self.is_stuck = faint and self._attempts >= _ATTEMPTS
        return stalled

    def _rules_out_beat(self, extremum: Extremum, in_doubt: bool) -> bool:
        amplitude, swell = extremum.amplitude, self._swell
        if swell.is_over(extremum) or amplitude >= _BEYOND_ANY_BEAT * self._first:
            return True
        if self._has_acted and not (in_doubt or swell.rises):
            return True
        if swell.beats:
            most = _FLAWLESS * amplitude - extremum.uncertainty
        else:
            share = _IN_DOUBT if self._has_acted or swell.rises else _BEFORE_BURST
            most = share * amplitude + extremum.uncertainty
        return not extremum.misfit > most and extremum.growth_rate <= _LEVEL * extremum.omega

    def _is_unclear(self, extremum: Extremum) -> bool:
        return self._pumping > 0.0 and (is_blurred(extremum) or self._grows_unclean(extremum))

    def _grows_unclean(self, extremum: Extremum) -> bool:
        """One mode of two that the PI has pumped until it prevails. Impulses stir the other."""
        most = _BEFORE_BURST * extremum.amplitude + extremum.uncertainty
        grows = extremum.growth_rate > _CREEPS * self._pumping
        return grows and most < extremum.misfit < math.inf and not self._has_acted

    def _aim_below(self, amplitude: float) -> None:
        self._goal, self._attempts = _PROGRESS * amplitude, 0
