"""What an impulse does to the oscillation, and how much of that an extremum has seen.

The load obeys y'' + omega^2 y = G~ u. Write its ringing as Re(c exp(j omega (t - origin))).
One volt held from a to b changes c by G~(j omega) (exp(-j omega b) - exp(-j omega a)) / omega^2.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..signals import Extremum

_Array = NDArray[np.float64]
_SHORTEST_WINDOW = 0.5  # rad
SHARP = 1.1 * math.pi  # rad, the longest window that tells one impulse from the next
_NODES = (np.arange(12) + 0.5) / 12


def is_blurred(extremum: Extremum) -> bool:
    """Whether it describes more than a half period, as that of `window_fit` does among dropouts."""
    return extremum.window * extremum.omega > SHARP


def is_sharp(extremum: Extremum) -> bool:
    """Whether it describes one half period, and comes from an estimator that reports a misfit."""
    return not (is_blurred(extremum) or math.isnan(extremum.misfit))


class Ringing:
    """Phasors c at one frequency, with one origin of time."""

    def __init__(self, origin: float, omega: float, response: complex, delay: float) -> None:
        """`response` is G~(j omega) with its dead time, `delay`."""
        self._origin, self._omega, self._response = origin, omega, response
        self._delay, self._prompt = delay, response * cmath.exp(1j * omega * delay)
        # Amplitude that one volt removes in a well-timed half period.
        self.metres_per_volt = 2 * abs(response) / omega**2

    @property
    def stride(self) -> float:
        """How far a positive impulse moves the bias, per amplitude removed: pi/2 for a coil."""
        return -math.sin(cmath.phase(self._prompt)) * math.pi / 2

    def phasor(self, extremum: Extremum) -> complex:
        """c as the estimator reported it."""
        return cmath.rect(extremum.sign * extremum.amplitude, -self._angle(extremum.peak_time))

    def effect(self, start: float, end: float) -> complex:
        """Change of c by one volt from `start` to `end`."""
        turn = cmath.exp(-1j * self._angle(end)) - cmath.exp(-1j * self._angle(start))
        return self._response * turn / self._omega**2

    def seen(self, start: float, end: float, extremum: Extremum) -> complex:
        """The part of that change which shows in `extremum`.

        The estimator fits a biased sine over a window, so the same fit is made to the impulse's
        own response.
        """
        felt_until = extremum.time - self._delay
        if start >= felt_until:
            return 0j
        if end <= felt_until - extremum.window or self._omega * extremum.window < _SHORTEST_WINDOW:
            return self.effect(start, min(end, felt_until))
        angles = self._window(extremum)
        return _fitted_phasor(angles, self._motion(start, end, angles))

    def switch_near(self, time: float, phasor: complex) -> tuple[float, int]:
        """The switch nearest to `time` of the square wave that removes `phasor`, and its sign.

        That is wherever omega t + arg c - arg G~ is a whole number of half turns.
        """
        angle = cmath.phase(phasor / self._response)
        turns = round((self._angle(time) + angle) / math.pi)
        return self._origin + (turns * math.pi - angle) / self._omega, -1 if turns % 2 else 1

    def forecast(
        self,
        extremum: Extremum,
        held: Sequence[tuple[float, float, float]],
        growth: float,
        time: float,
    ) -> float:
        """The load's position at `time`, with the (volts, start, end) that were `held`."""
        angles = np.append(self._window(extremum), self._angle(time))
        steady = (self.phasor(extremum) * np.exp(1j * angles)).real
        extra = self._beyond_fit(steady * angles * (growth / self._omega), held, angles)
        return float(extremum.bias + steady[-1] + extra[-1] - extra[:-1].mean())

    def bias_after(self, extremum: Extremum, held: Sequence[tuple[float, float, float]]) -> float:
        """The bias once the (volts, start, end) that were `held` have all been felt.

        NaN if the estimator names no window, since what it has seen of them is then unknown.
        """
        if self._omega * extremum.window < _SHORTEST_WINDOW:
            return math.nan
        angles = self._window(extremum)
        seen, moved = self._beyond_fit(np.zeros_like(angles), held, angles), 0.0
        for volts, start, end in held:
            moved -= volts * (end - start) * self._prompt.imag / self._omega
        return float(extremum.bias + moved - seen.mean())

    def _beyond_fit(
        self, motion: _Array, held: Sequence[tuple[float, float, float]], angles: _Array
    ) -> _Array:
        """`motion` plus the response to `held`, less the sine that the extremum has taken in.

        `angles` begin with its window.
        """
        for volts, start, end in held:
            motion = motion + volts * self._motion(start, end, angles)
        fitted = _fitted_phasor(angles[: len(_NODES)], motion[: len(_NODES)])
        rest: _Array = motion - (fitted * np.exp(1j * angles)).real
        return rest

    def _window(self, extremum: Extremum) -> _Array:
        return self._angle(extremum.time) - self._omega * extremum.window * _NODES

    def _motion(self, start: float, end: float, angles: _Array) -> _Array:
        """The load's response to one volt. Near omega, G~ acts as a gain plus an integrator."""
        first = self._angle(start + self._delay)
        reached = np.clip(angles, first, self._angle(end + self._delay))
        prompt = self._prompt
        ringing = prompt * (np.exp(-1j * reached) - cmath.exp(-1j * first)) * np.exp(1j * angles)
        motion: _Array = (ringing.real - prompt.imag * (reached - first)) / self._omega**2
        return motion

    def _angle(self, time: float) -> float:
        return self._omega * (time - self._origin)


def _fitted_phasor(angles: _Array, motion: _Array) -> complex:
    """c of the biased sine that fits `motion` best."""
    basis = np.array([np.cos(angles), -np.sin(angles)])
    basis -= basis.mean(axis=1, keepdims=True)
    return complex(*np.linalg.solve(basis @ basis.T, basis @ motion))
