"""The paper's law."""

import cmath
import functools
import math

from powerctl_ros.config import Config

from ..law import VALIDITY, Law, Push
from ..prior import prior_model
from ..signals import Extremum

OPTIMAL_GAIN = math.sqrt(3) / (2 * math.pi)  # k, equation 4
_RIGS_BOUND = 3.73  # 1 / |G~(j omega)| of the paper's rig


class DelayedLaw(Law[Extremum]):
    """u(t) = K k omega^2 A sign(y(t*) - Y0), from T after the extremum at t*. Equations 2 to 7.

    T = (2 pi + arg G~(j 2 omega)) / omega, with the argument taken as a lag, in (-2 pi, 0].
    A maximum gives a positive voltage. The bound on the gain is 1 < K < 1 / |G~(j omega)|.
    An identified machine has no G~ and no PI of ours. Its model gives G~ at the first mode, and K
    scales as the bound does from the paper's rig.
    """

    def configure(self, config: Config) -> None:
        self.block, pi = config.power_controller, config.pi_regulator
        room = min(pi.voltage_max - pi.gravity_voltage, pi.gravity_voltage - pi.voltage_min)
        self._model = prior_model(config) if self.block.model.frequencies else None
        # With no room at all, the limits are someone else's.
        self._limit = min(self.block.max_voltage, room if room and not self._model else math.inf)

    def response(self, omega: float) -> complex:
        """G~(j omega) with its dead time: acceleration of the load per volt."""
        s = 1j * omega
        if model := self._model:
            return complex(model.residues[0] * s * cmath.exp(-s * model.delay))
        numerator, denominator = (
            functools.reduce(lambda total, coefficient: total * s + coefficient, polynomial, 0j)
            for polynomial in (self.block.numerator, self.block.denominator)
        )
        return numerator / denominator * cmath.exp(-s * self.block.delay)

    def delay(self, omega: float) -> float:
        """T, in seconds."""
        lag = -cmath.phase(self.response(omega if self._model else 2 * omega)) % math.tau
        return (math.tau - lag) / omega

    def plan(self, extremum: Extremum) -> Push:
        """The next switch, within the PI's headroom."""
        omega, gain = extremum.omega, self.block.gain
        bound = 1 / max(abs(self.response(omega)), 1e-300)
        scale = bound / _RIGS_BOUND if self._model else 1.0
        bound /= scale
        # Said once: the bound moves with every estimate.
        if self.warning is None and not 1 < gain < bound:
            self.warning = (
                f"power_controller.gain = {gain:g} is outside the paper's bound "
                f"1 < K < {bound:.3g} at {omega:.3g} rad/s; the load may not settle"
            )
        elif 1 < gain < 0.9 * bound:
            self.warning = None
        size = min(scale * gain * OPTIMAL_GAIN * omega**2 * extremum.amplitude, self._limit)
        start = extremum.peak_time + self.delay(omega)
        return Push(start, extremum.sign * size, start + VALIDITY * math.pi / omega)
