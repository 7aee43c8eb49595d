"""Whether the load rings in one mode, judged from the time in which no impulse acted."""

import math
from dataclasses import dataclass

from ..signals import FREE_PERIODS
from .blocks import Array, Blocks
from .mode_fit import ModeFit, ModeFitter
from .rebound import is_rebound
from .sine_fit import SAME, STEEPEST, fit_amplitudes, fit_sine

# In periods.
FULL_LOOK = 6.0  # long enough for modes 7 % apart to beat
_SHORTEST, _GLANCE = 1.25, 2.2
_AFTERMATH, _LEAST_REST = 0.1, 2.5  # of an impulse, and after it before a look

# Shares of the amplitude.
_ONSET = 0.1  # at which a motion counts as begun
_FAINT = 1 / 300  # standard error beyond which noise would pass for a decay
_BENT = 0.03  # misfit beyond which a curved bias is tried
_CLEAN, _ALONE, _SUSPECT = 0.002, 0.01, 0.06  # misfit: to seek a pair, to forget one, and to wait

# Growth rates, over omega.
_DECAYS, _DIVERGES, _STEADY = -0.004, 0.015, 0.1

_UNEXPLAINED = 0.4  # share of one mode's misfit that two may leave
_RESOLVED = 16.0  # radians of beat, times periods seen
_AFFORDABLE = 0.9  # growth, as a logarithm, that waiting may cost
_OUTGROWN = 1.3  # times the amplitude of the last burst


@dataclass(frozen=True, slots=True)
class _Look:
    """One mode on a curved bias. `misfit` is beyond noise, and `growth` is per radian."""

    fitter: ModeFitter
    pole: complex
    periods: float
    growth: float
    misfit: float

    @property
    def projected(self) -> float:
        """The misfit after as long a look as the growth allows, if a close mode is its cause.

        Over a short window, a bent frequency and growth rate hide all of such a mode but a
        curvature. What shows of that rises with about the cube of the window.
        """
        horizon = min(FULL_LOOK, _AFFORDABLE / max(self.growth * math.tau, 1e-9))
        return self.misfit * max(horizon / self.periods, 1.0) ** 3


class FreeRinging:
    """Gives the `growth_rate` and `misfit` of an extremum. Times count from the blocks' origin."""

    def __init__(self, blocks: Blocks, candidates: Array) -> None:
        self._blocks, self._candidates = blocks, candidates
        self._pair: list[complex] = []  # poles, once two modes have been told apart
        self._in_burst, self._burst_peak = False, math.inf
        self._now = self._period = self._amplitude = 0.0

    def describe(
        self, now: float, omega: float, amplitude: float, forced_at: float
    ) -> tuple[float, float]:
        """(growth rate, misfit), with the last impulse felt at `forced_at`."""
        self._now, self._period, self._amplitude = now, math.tau / omega, amplitude
        rested = (now - forced_at) / self._period - _AFTERMATH
        if rested < 0.0:
            self._burst_peak = max(amplitude, self._burst_peak if self._in_burst else 0.0)
        self._in_burst = rested < 0.0

        blocks = self._ringing(FREE_PERIODS)
        fit = fit_sine(blocks, now, omega, 0.0, 4)
        if fit is None or abs(fit.omega / omega - 1) > SAME:
            fit = fit_amplitudes(blocks, now, omega)
        if fit is None:
            return 0.0, math.nan
        misfit = self._blocks.beyond_noise(fit.scatter, fit.misfit)
        faint = fit.size_error * self._blocks.noise > _FAINT * amplitude
        if not faint and is_rebound(self._blocks, now, omega, rested):
            return fit.growth, math.inf
        if rested < _LEAST_REST:
            return fit.growth, misfit
        pole = complex(fit.growth, fit.omega)
        # A moving reference bends the bias, which is no reason to wait.
        bent = self._look(FREE_PERIODS, pole) if misfit > _BENT * amplitude else None
        if bent and abs(bent.pole.imag / omega - 1) < SAME:
            misfit = min(misfit, bent.misfit)
        look = None if faint else self._look(min(rested, FULL_LOOK), pole)
        if look is None:
            return fit.growth, misfit

        pair, resolved = self._find_pair(look)
        second = pair.amplitudes[1] / math.sqrt(2) if pair else 0.0
        if pair and resolved:
            return pair.poles[0].real, max(misfit, second)
        # Once a burst has stirred the load, waiting while it diverges does more harm than acting.
        stirred = rested < FULL_LOOK or amplitude > _OUTGROWN * self._burst_peak
        if stirred and look.growth > _DIVERGES:
            return fit.growth, misfit
        return fit.growth, self._worst_misfit(look, misfit, second)

    def _worst_misfit(self, look: _Look, misfit: float, second: float) -> float:
        """`misfit`, allowing for a mode that is too close to tell apart, of perhaps `second`."""
        suspect = _SUSPECT * self._amplitude
        if look.periods > FULL_LOOK - 0.2:
            if look.misfit < _ALONE * self._amplitude:
                self._pair = []
            worst = max(misfit, look.misfit, second)
        else:
            # A decay may be the start of a beat, and leaves time to see.
            clear = max(look.projected, second) < suspect and look.growth > _DECAYS
            worst = misfit if clear else math.inf
        if worst > suspect and look.periods > _LEAST_REST and not self._pair:
            # The rig may have changed within the look, and be diverging in one mode since.
            glance = self._look(_GLANCE, look.pole)
            if glance and glance.growth > _DIVERGES and glance.projected < suspect:
                return misfit
        return worst

    def _ringing(self, periods: float) -> Array:
        """The last `periods`, without the stillness before a knock."""
        blocks = self._blocks.since(self._now - periods * self._period)
        onset = (abs(blocks[1] - blocks[1, 0]) > _ONSET * self._amplitude).argmax()
        return self._blocks.since(min(blocks[0, onset], self._now - _SHORTEST * self._period))

    def _look(self, periods: float, pole: complex) -> _Look | None:
        fitter = ModeFitter(self._ringing(periods), self._now)
        one = fitter.fit([pole])
        if one is None:
            return None
        growth = one.poles[0].real * self._period / math.tau
        misfit = self._blocks.beyond_noise(one.scatter, one.misfit)
        return _Look(fitter, one.poles[0], fitter.span / self._period, growth, misfit)

    def _find_pair(self, look: _Look) -> tuple[ModeFit | None, bool]:
        """Two modes that explain what one does not, and whether they have beaten enough to be sure.

        An actuator that sticks and slips can pass for a second mode for a few periods.
        """
        if look.misfit <= _CLEAN * self._amplitude:
            return None, False
        fitter, likely = look.fitter, None
        for known in (self._pair, []) if self._pair else ([],):
            pair = fitter.fit(known or fitter.best_partner(look.pole, self._candidates))
            if pair is None or not _is_within(pair, STEEPEST):
                continue
            beat = abs((pair.poles[0] - pair.poles[1]).imag) * fitter.span
            left = self._blocks.beyond_noise(pair.scatter, pair.misfit)
            if beat < 1.0 or left > _UNEXPLAINED * look.misfit:
                continue
            if beat * look.periods > _RESOLVED and _is_within(pair, _STEADY):
                self._pair = pair.poles
                return pair, True
            likely = likely or pair
        return likely, False


def _is_within(fit: ModeFit, growth: float) -> bool:
    return all(abs(pole.real) < growth * pole.imag for pole in fit.poles)
