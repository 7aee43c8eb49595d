"""Least squares over sliding windows: an estimator for any signal, which needs no model."""

import cmath
import dataclasses
import math

import numpy as np

from powerctl_ros.config.schema import EstimatorConfig

from ..model import Array
from ..signals import Estimate
from .blocks import Blocks
from .estimator import Estimator, Recent
from .sine_fit import SAME, STEEPEST, SineFit, best_frequency, fit_amplitudes, fit_beating, fit_sine

# Windows, in periods: for the control law, for finding a frequency, and for refining it.
_RECENT, _SHORT, _LONG = 0.52, 1.5, (6.0, 3.0)
_BLOCKS_PER_PERIOD = 14  # at the top of the band
_GAP = 0.04  # periods without a sample, beyond the usual spacing, that count as a dropout
_HIDDEN, _MOST_HIDDEN = 0.3, 0.1  # error of the amplitude, as a share, per period lost and at most
_GRID_STEP = 0.07  # relative spacing of the frequencies tried

# Amplitude in standard errors: for a new frequency, and to gain or keep a lock at a known one.
_DISCOVER, _REGAIN, _KEEP = 15.0, 7.0, 4.0
# What is left unexplained beyond noise, as a share of the amplitude.
_EXCESS_CLEAN, _EXCESS_DISCOVER, _EXCESS_NEW, _EXCESS_KEEP = 0.01, 0.08, 0.2, 0.33
_CONFIRMATION = 0.35  # periods for which fits must agree before their frequency is taken
_DISSENT = 1.2  # summed relative disagreement of the frequency that withdraws the lock
_WORST_ERROR = 0.002  # relative; how far time alone may erode trust in a frequency


class WindowFitEstimator(Estimator):
    """Fits y = bias + slope t + A exp(sigma t) sin(omega t + phase) four times a period.

    Every threshold is a ratio, so nothing depends on the signal's scale or unit.

    Pushes bend the signal away from the rig's own frequency. So a known frequency is replaced
    only by a more precise one, by a long clean fit, or by one found while there was no lock and
    hence no push. Fits that keep disagreeing withdraw the lock, to bring that about.
    """

    def __init__(self, config: EstimatorConfig) -> None:
        super().__init__(config)
        width = math.tau / config.omega_max / _BLOCKS_PER_PERIOD
        self._blocks = Blocks(width, _LONG[0] * math.tau / config.omega_min)
        count = math.ceil(math.log(config.omega_max / config.omega_min) / _GRID_STEP) + 1
        self._candidates = np.geomspace(config.omega_min, config.omega_max, count)
        self._omega, self._omega_error = self.estimate.omega, math.inf
        self._candidate, self._searched_in_vain = (0.0, 0.0), False
        self._growth = self._dissent = self._time = 0.0
        self._due = self._locked_at = self._withdrawn_until = -math.inf

    def update(self, t: float, y: float) -> Estimate:
        block_closed = self._blocks.add(t, y)
        self._time = t
        if t >= self._due:
            self.estimate = self._refresh(y)
            if self.estimate.locked:
                self._locked_at = t
            omega = self._omega if self._omega_error < math.inf else self.config.omega_max
            self._due = t + math.tau / omega / 4
        elif block_closed and self.estimate.locked:
            self.estimate = self.estimate.at(t)
        return self.estimate

    def recent(self) -> Recent:
        # Where samples go missing, a longer window fits better, and makes the law act more gently.
        for periods in (2 * _RECENT,) if self._lost(_LONG[1]) else (_RECENT, 2 * _RECENT):
            blocks = self._window(periods, self._omega)
            if self._covers(blocks, periods, self._omega) and (
                fit := fit_amplitudes(blocks, self._now, self._omega, slope=False)
            ):
                estimate = self._describe(fit, self.estimate.locked)
                window = periods * math.tau / self._omega
                # Through a gap the coil keeps its voltage, with an effect that no model foretold.
                hidden = min(_HIDDEN * self._lost(_SHORT), _MOST_HIDDEN) * estimate.amplitude
                error = fit.size_error * self._blocks.noise + hidden
                return Recent(estimate, window, error)
        # A dropout. Nothing recent is known, so nothing may be acted on.
        return Recent(dataclasses.replace(self.estimate, locked=False), 0.0, 0.0)

    def _lost(self, periods: float) -> float:
        """How many of the last `periods` fell into dropouts."""
        steps = np.diff(self._window(periods, self._omega)[0]) * (self._omega / math.tau)
        return float(steps[steps > 2 * steps.min() + _GAP].sum()) if len(steps) else 0.0

    @property
    def _now(self) -> float:
        return self._time - self._blocks.origin

    def _window(self, periods: float, omega: float) -> Array:
        return self._blocks.since(self._now - periods * math.tau / omega)

    def _covers(self, blocks: Array, periods: float, omega: float) -> bool:
        return bool(
            blocks.shape[1] > 0
            and (blocks[0, -1] - blocks[0, 0]) * omega > 0.6 * periods * math.tau
        )

    def _refresh(self, y: float) -> Estimate:
        noise = self._blocks.noise
        # While pushes act, searches fail, and cost the most. Every other one is enough then.
        skip = self._searched_in_vain and self.estimate.locked
        short = None if skip else self._search()
        self._searched_in_vain = short is None and not skip
        long = self._lengthen(short) if short else None
        confirmed = self._confirms(short)
        if fit := long or short:
            self._weigh(fit, long is not None, confirmed)
            agrees = self._omega_error < math.inf and abs(fit.omega / self._omega - 1) < 0.01
            if agrees and self._excess(fit) < 2 * _EXCESS_CLEAN * fit.size:
                return self._describe(fit, locked=True)
        else:
            self._dissent = 0.0

        blocks = self._window(1.0, self._omega)
        usable = self._omega_error < math.inf and self._covers(blocks, 1.0, self._omega)
        held = fit_amplitudes(blocks, self._now, self._omega) if usable else None
        if held is None:
            return Estimate(self._time, self._omega, bias=y, noise=noise)
        locked = self._time >= self._withdrawn_until and self._holds(held, fit)
        if not locked:
            self._growth = 0.0
        return self._describe(held, locked)

    def _holds(self, held: SineFit, free: SineFit | None) -> bool:
        """Whether the known frequency still describes the signal, given the `free` fit."""
        errors = held.size / (
            held.size_error * max(self._blocks.noise, self._blocks.resolution, 1e-300)
        )
        if errors < (_KEEP if self.estimate.locked else _REGAIN):
            return False
        impurity = self._impurity(2.0, self._omega, self._growth)
        if self.estimate.locked:
            return impurity < _EXCESS_KEEP
        if free is not None:
            return abs(free.omega / self._omega - 1) < 2 * SAME and impurity < _EXCESS_KEEP
        return max(self._excess(held) / held.size, impurity) < _EXCESS_DISCOVER

    def _impurity(self, periods: float, omega: float, growth: float) -> float:
        """What one mode near `omega` leaves unexplained, as a share of its amplitude."""
        size, scatter, rms_error = fit_beating(
            self._window(periods, omega), omega, max(growth, 0.0)
        )
        return self._blocks.beyond_noise(scatter, rms_error) / size if size else math.inf

    def _confirms(self, fit: SineFit | None) -> bool:
        """Whether fits have agreed for a while. A second mode can fool one fit, but not all."""
        omega, since = self._candidate
        if fit is None or abs(fit.omega - omega) > SAME / 2 * omega:
            self._candidate = (fit.omega if fit else 0.0, self._time)
            return False
        return (self._time - since) * omega > _CONFIRMATION * math.tau

    def _search(self) -> SineFit | None:
        if self.estimate.locked and (fit := self._fit(_SHORT, self._omega, self._growth, 3)):
            return fit
        blocks = self._window(_SHORT, self.config.omega_min)
        if blocks.shape[1] < 8 or self._is_flat(blocks):
            return None
        candidates, fallback = self._candidates, None
        # A stretch of a slow sine can pass for a fast one, so a failure is retried further down.
        for _ in range(3):
            omega = best_frequency(blocks, self._now, candidates, _SHORT)
            if omega is None:
                break
            fit = self._fit(_SHORT, omega, 0.0, 8)
            if fit is None and (fallback or not self.estimate.locked):
                # A signal with harmonics or hum needs a longer look before it is believed.
                fit = self._fit(_LONG[1], omega, 0.0, 8, rough=True)
            if fit and (not self._is_new(fit) or self._is_pure(fit)):
                return fit
            fallback = fallback or fit
            if omega < 1.5 * self._omega and self.estimate.locked:
                break
            candidates = candidates[candidates < 0.7 * omega]
        return fallback

    def _is_new(self, fit: SineFit) -> bool:
        return self._omega_error == math.inf or abs(fit.omega - self._omega) > SAME * self._omega

    def _is_pure(self, fit: SineFit) -> bool:
        return self._impurity(_LONG[1], fit.omega, fit.growth) < _EXCESS_NEW

    def _is_flat(self, blocks: Array) -> bool:
        _, values, counts, _ = blocks
        return float(values.var() * counts.mean()) < 2 * self._blocks.noise**2

    def _lengthen(self, short: SineFit) -> SineFit | None:
        for periods in _LONG:
            fit = self._fit(periods, short.omega, short.growth, 3)
            if fit and self._excess(fit) < _EXCESS_CLEAN * fit.size:
                return fit
        return None

    def _fit(
        self, periods: float, omega: float, growth: float, steps: int, rough: bool = False
    ) -> SineFit | None:
        """A fit that is good enough to stand for an oscillation by itself."""
        blocks, config = self._window(periods, omega), self.config
        fit = fit_sine(blocks, self._now, omega, growth, steps)
        good = (
            fit is not None
            and 0.98 * config.omega_min <= fit.omega <= 1.02 * config.omega_max
            and abs(fit.growth) < STEEPEST * fit.omega
            and (blocks[0, -1] - blocks[0, 0]) * fit.omega > (2.6 if rough else 1.25) * math.tau
            and fit.size > _DISCOVER * fit.size_error * self._scatter(fit)
            and self._excess(fit) < (_EXCESS_NEW if rough else _EXCESS_DISCOVER) * fit.size
        )
        return fit if good else None

    def _scatter(self, fit: SineFit) -> float:
        return max(fit.scatter, self._blocks.noise, self._blocks.resolution)

    def _excess(self, fit: SineFit) -> float:
        return self._blocks.beyond_noise(fit.scatter, fit.rms_error)

    def _weigh(self, fit: SineFit, is_long: bool, confirmed: bool) -> None:
        """Decide whether the frequency of `fit` replaces the known one."""
        # Besides noise: a residual that is not white, and a decay so fast that it is likely forced.
        omega_error = (
            fit.omega_error * self._scatter(fit)
            + 0.6 * fit.omega * self._excess(fit) / fit.size
            + 0.3 * max(-fit.growth - 0.02 * fit.omega, 0.0)
        )
        gap = abs(fit.omega - self._omega)
        unforced = self._time - self._locked_at > 1.75 * math.tau / fit.omega
        reliable = unforced or (is_long and omega_error < 0.003 * fit.omega)
        disputed = unforced and self._dissent >= _DISSENT
        if self._omega_error < _WORST_ERROR * self._omega:
            self._omega_error += 1e-5 * self._omega
        self._growth = fit.growth
        better = (
            omega_error < self._omega_error
            or (reliable and gap > 4 * omega_error)
            or (disputed and gap > omega_error)
        )
        if better and confirmed and (not self._is_new(fit) or self._is_pure(fit)):
            self._omega, self._omega_error, gap = fit.omega, omega_error, 0.0
            self._withdrawn_until = -math.inf
        self._dissent = self._dissent + gap / self._omega if gap > SAME * self._omega else 0.0
        if self._dissent >= _DISSENT:
            self._withdrawn_until = self._time + 2 * math.tau / self._omega

    def _describe(self, fit: SineFit, locked: bool) -> Estimate:
        phase = (cmath.phase(fit.phasor) + math.pi / 2) % math.tau
        amplitude, noise = abs(fit.phasor), self._blocks.noise
        return Estimate(
            self._time, self._omega, amplitude, fit.bias, phase, self._growth, noise, locked
        )
