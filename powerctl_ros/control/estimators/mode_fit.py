"""Least-squares fits of one or two free modes on a curved bias, to blocks of samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .blocks import Array

_Complex = NDArray[np.complex128]
_Rows = TypeVar("_Rows", Array, _Complex)
_STEPS = 12
_REACH = 1.5  # radians, over the window, by which one step may turn a mode


@dataclass(frozen=True, slots=True)
class ModeFit:
    """y = a parabola + Re(sum of phasor exp(pole t)), with t = 0 at the chosen time.

    The modes are ordered by their `amplitudes` at that time, the largest first. `scatter` and
    `misfit` are as in `SineFit`.
    """

    poles: list[complex]
    amplitudes: list[float]
    scatter: float
    misfit: float


class ModeFitter:
    """Fits to one window of blocks."""

    def __init__(self, blocks: Array, at: float) -> None:
        times, values, counts, _ = blocks
        self._t, self._weight = t, weight = times - at, np.sqrt(counts)
        self.span = float(t[-1] - t[0])
        self._trend = np.linalg.qr((weight * np.vander(t / self.span, 3).T).T)[0]
        self._target = self._detrended((values - values[-1]) * weight)

    def fit(self, start: Sequence[complex]) -> ModeFit | None:
        """By Gauss-Newton steps from the poles `start`. None if that breaks down."""
        poles, count = np.array(start, complex), len(start)
        freedom = len(self._t) - 3 - 4 * count
        if freedom < 8:
            return None
        step, least, phasors = 0 * poles, math.inf, 0 * poles
        try:
            for _ in range(_STEPS):
                waves = self._waves(poles + step)
                tried, residual = self._solve(waves, self._target)
                squares = float(residual @ residual)
                if not squares < least:
                    step /= 3
                    continue
                poles, phasors, before, least = poles + step, tried, least, squares
                if least > 0.98 * before:
                    break
                turned = waves * self._t * phasors[:, None]
                step = self._solve(np.vstack([turned, waves]), residual)[0][:count]
                step /= np.maximum(abs(step) * self.span / _REACH, 1.0)
        except np.linalg.LinAlgError:
            return None
        order = np.argsort(-abs(phasors))
        return ModeFit(
            poles=poles[order].tolist(),
            amplitudes=abs(phasors[order]).tolist(),
            scatter=math.sqrt(least / freedom),
            misfit=math.sqrt(least / float(self._weight @ self._weight)),
        )

    def best_partner(self, pole: complex, candidates: Array) -> list[complex]:
        """`pole`, and that of the steady sine which explains most of what a mode near it leaves."""
        wave = self._waves(np.array([pole]))
        known = np.linalg.qr(self._rows(np.vstack([wave, wave * self._t])).T)[0]
        waves = self._detrended(self._waves(1j * candidates.astype(complex)))
        waves -= waves @ known @ known.T
        # The regression on each wave's real and imaginary part, in closed form.
        power, skew = (abs(waves) ** 2).sum(axis=1), (waves**2).sum(axis=1)
        seen = waves @ self._target
        explained = power * abs(seen) ** 2 - (skew.conj() * seen**2).real
        explained /= power**2 - abs(skew) ** 2 + 1e-12
        return [pole, 1j * candidates[explained.argmax()]]

    def _waves(self, poles: _Complex) -> _Complex:
        waves: _Complex = np.exp(np.outer(poles, self._t)) * self._weight
        return waves

    def _detrended(self, rows: _Rows) -> _Rows:
        return cast(_Rows, rows - rows @ self._trend @ self._trend.T)

    def _rows(self, waves: _Complex) -> Array:
        return self._detrended(np.vstack([waves.real, -waves.imag]))

    def _solve(self, waves: _Complex, target: Array) -> tuple[_Complex, Array]:
        """The complex factors on `waves` whose real sum is nearest to `target`, and the rest."""
        rows = self._rows(waves)
        theta = np.linalg.solve(rows @ rows.T, rows @ target)
        return theta[: len(waves)] + 1j * theta[len(waves) :], target - theta @ rows
