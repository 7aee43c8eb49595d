"""What an impulse does to the oscillation, and how much of that an extremum has seen.

The load obeys y'' + omega^2 y = G~ u. Write its ringing as Re(c exp(j omega (t - origin))).
One volt held from a to b changes c by G~(j omega) (exp(-j omega b) - exp(-j omega a)) / omega^2.
"""

import cmath

import numpy as np

from ..signals import Extremum

_NODES = (np.arange(12) + 0.5) / 12


class Ringing:
    """Phasors c at one frequency, with one origin of time."""

    def __init__(self, origin: float, omega: float, response: complex, delay: float) -> None:
        """`response` is G~(j omega) with its dead time, `delay`."""
        self._origin, self._omega, self._response = origin, omega, response
        self._delay = delay
        # Amplitude that one volt removes in a well-timed half period.
        self.metres_per_volt = 2 * abs(response) / omega**2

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
        own response. Near omega, G~ acts as a gain plus an integrator, which moves the bias too.
        """
        felt_until = extremum.time - self._delay
        if start >= felt_until:
            return 0j
        if end <= felt_until - extremum.window or self._omega * extremum.window < 0.5:
            return self.effect(start, min(end, felt_until))
        angles = self._angle(extremum.time) - self._omega * extremum.window * _NODES
        first = self._angle(start + self._delay)
        reached = np.clip(angles, first, self._angle(end + self._delay))
        prompt = self._response * cmath.exp(1j * self._omega * self._delay)
        wave = np.exp(1j * angles)
        ringing = prompt * (np.exp(-1j * reached) - cmath.exp(-1j * first)) * wave
        load = (ringing.real - prompt.imag * (reached - first)) / self._omega**2
        basis = np.array([wave.real, -wave.imag])
        basis -= basis.mean(axis=1, keepdims=True)
        return complex(*np.linalg.solve(basis @ basis.T, basis @ load))

    def _angle(self, time: float) -> float:
        return self._omega * (time - self._origin)
