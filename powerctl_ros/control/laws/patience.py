"""What the predictive law can afford to wait for, if it may have the PI smoothed meanwhile.

One mode then stops growing, so waiting costs only time. Ringing that still rises is a beat of two
modes, or a disturbance.
"""

import math

from ..signals import Extremum
from .ringing import is_blurred

# Shares of the amplitude at which the ringing was first met.
_HARMLESS, _BEYOND_ANY_BEAT, _UNRELATED = 0.3, 2.5, 10.0
# Limits on misfit / amplitude. Before a burst, the onset of smoothing counts as misfit too.
_BEFORE_BURST, _AFTER_BURST = 0.04, 0.007
_LEVEL, _GROWS = 0.008, 0.015  # growth rate / omega
_TOO_FAST = 0.7  # share of the PI's pumping; the actuator's give always takes some of it back
_RISE, _HALF_BEAT = 1.06, 12.0  # what has not risen so much in so many periods is no beat
_PROGRESS, _ATTEMPTS = 0.7, 10  # share of the amplitude to be reached, within so many impulses


class Patience:
    """Conditions beyond those of `Trust`. None applies to a PI that cannot be smoothed.

    `is_stuck` means that a burst gets nowhere on ringing so faint that friction must be the cause.
    """

    def __init__(self) -> None:
        self._pumping, self._smoothed, self._has_acted = 0.0, False, False
        self._first = self._last = self._trough = self._goal = self._slack = 0.0  # amplitudes
        self._rose_at, self._attempts = -math.inf, 0
        self.is_stuck = False

    def watch(self, extremum: Extremum, pumping: float, smoothed: bool, slack: float) -> None:
        """Take in each extremum. `pumping` is the growth rate that smoothing can take away.

        Ringing under `slack` is the friction's doing as much as the law's, and is not waited for.
        """
        self._pumping, self._smoothed, self._slack = pumping, smoothed, slack
        # A whole period, since a slope or a harmonic makes peaks and troughs differ.
        level, self._last = (self._last + extremum.amplitude) / 2, extremum.amplitude
        if level > _RISE * self._trough + 3 * extremum.uncertainty:
            self._trough, self._rose_at = level, extremum.time
        self._trough = min(self._trough, level)

    def permits_start(self, extremum: Extremum, clean: bool, in_doubt: bool) -> bool:
        """Whether a burst may begin, on motion that `Trust` finds `clean` or not.

        `in_doubt` means that the last burst failed, or that the ringing has changed since.
        """
        amplitude, omega = extremum.amplitude, extremum.omega
        if not self._smoothed or amplitude > _UNRELATED * self._first:
            self._first, self._has_acted = amplitude, False
        if not self._smoothed:
            # Waiting has the PI smoothed, which stops all growth but that of a beat. It also keeps
            # the PI from adding to what an impulse does when a dropout holds it.
            risky = extremum.growth_rate > _TOO_FAST * self._pumping or is_blurred(extremum)
            return clean and not (risky and self.wants_smoothing(extremum))
        if amplitude <= max(_HARMLESS * self._first, self._slack):
            # The estimator suspects every decay, but a smoothed PI lets one mode decay too.
            decays = math.isinf(extremum.misfit) and extremum.growth_rate <= 0.0
            return clean or (decays and self._has_acted)
        steady = (extremum.time - self._rose_at) * omega > _HALF_BEAT * math.tau
        no_beat = steady or amplitude >= _BEYOND_ANY_BEAT * self._first
        if no_beat or (self._has_acted and not in_doubt):
            return clean
        misfit = _AFTER_BURST if self._has_acted else _BEFORE_BURST
        cluttered = extremum.misfit > misfit * amplitude + extremum.uncertainty
        return clean and not cluttered and extremum.growth_rate <= _LEVEL * omega

    def sees_growth(self, extremum: Extremum) -> bool:
        """Whether the PI pumps the ringing, or two modes of opposite signs begin to beat."""
        return self._pumping > 0.0 and extremum.growth_rate > _GROWS * extremum.omega

    def wants_smoothing(self, extremum: Extremum) -> bool:
        """Whether a wait calls for it. Where nothing grows, it would only spoil the look."""
        return self.sees_growth(extremum) or (self._pumping > 0.0 and is_blurred(extremum))

    def begin(self, amplitude: float, afresh: bool) -> None:
        """Note the start of a burst: `afresh`, or soon after the last."""
        self._has_acted = True
        if afresh:
            self._aim_below(amplitude)

    def has_stalled(self, amplitude: float) -> bool:
        """Count an impulse that left `amplitude`. True if too many in a row have got nowhere.

        That looks like friction, but they may be feeding two modes that cancel in the position.
        Near the first amplitude it is more likely that no message arrives.
        """
        faint = amplitude <= self._slack
        self._attempts += self._pumping > 0.0 and (faint or amplitude < _PROGRESS * self._first)
        stalled = self._attempts >= _ATTEMPTS and not faint
        if stalled or amplitude < self._goal:
            self._aim_below(amplitude)
        self.is_stuck = faint and self._attempts >= _ATTEMPTS
        return stalled

    def _aim_below(self, amplitude: float) -> None:
        self._goal, self._attempts = _PROGRESS * amplitude, 0
