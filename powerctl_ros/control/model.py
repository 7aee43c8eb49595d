"""The one model of a machine, which the filter, the planner, `identify` and `tune` share."""

import cmath
import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import constants

Array = NDArray[np.float64]
Value = Any  # a number, or an array of them: the filter advances many models at once


@dataclass(slots=True)
class Model:
    """A rigid part z and complex modes q, behind a delay and a dead zone.

        w    = dead_zone(u(t - delay) - offset + coupling Re q[0], +-friction)
        z'   = leak (home - z) + gain w
        q[k]' = poles[k] q[k] + residues[k] w
        y    = z + sum(Re q) + feedthrough w

    u is in the input's unit and y in the sensor's, whatever those are. Times are in seconds.
    The rigid-body pole is at -`leak`, and `home` is the rigid part's equilibrium.
    """

    poles: Sequence[Value]
    residues: Sequence[Value]
    gain: Value = 0.0
    leak: float = 0.0
    feedthrough: Value = 0.0
    delay: Value = 0.0
    offset: Value = 0.0
    friction: Value = 0.0
    coupling: Value = 0.0
    home: Value = 0.0

    def advance(
        self, z: Value, q: Sequence[Value], inputs: Sequence[Value], dt: float
    ) -> tuple[Value, list[Value], Value]:
        """Hold each of the delayed `inputs` for `dt`. Returns z, q and the mean of y."""
        half_turns = [np.exp(pole * (dt / 2)) for pole in self.poles]
        kicks = [
            residue * (turn * turn - 1) / pole
            for residue, turn, pole in zip(self.residues, half_turns, self.poles, strict=True)
        ]
        modes, drive, reading = list(q), 0.0, 0.0
        kept = math.exp(-self.leak * dt)
        travel = self.gain * ((1 - kept) / self.leak if self.leak * dt > 1e-9 else dt)
        drawn = (1 - kept) * self.home
        for u in inputs:
            modes = [mode * turn for mode, turn in zip(modes, half_turns, strict=True)]
            w = self.dead_zone(u - self.offset + self.coupling * modes[0].real)
            modes = [
                mode * turn + w * kick
                for mode, turn, kick in zip(modes, half_turns, kicks, strict=True)
            ]
            before, z = z, kept * z + drawn + travel * w
            drive, reading = drive + w, reading + before + z
        reading, drive = reading / (2 * len(inputs)), drive / len(inputs)
        for start, end, residue, pole in zip(q, modes, self.residues, self.poles, strict=True):
            # The mode's own equation, integrated, gives its mean.
            reading = reading + (((end - start) / (dt * len(inputs)) - residue * drive) / pole).real
        return z, modes, reading + self.feedthrough * drive

    def dead_zone(self, net: Value) -> Value:
        """What friction leaves of the input `net`."""
        return net - (abs(net + self.friction) - abs(net - self.friction)) / 2

    def at_rest(self, w: float, slope: float = 0.0) -> list[Value]:
        """Where the modes settle under a drive that is `w` now, and changes at a steady `slope`."""
        pairs = zip(self.poles, self.residues, strict=True)
        return [-residue * (w + slope / pole if slope else w) / pole for pole, residue in pairs]

    def static_gain(self) -> float:
        """What a steady unit of drive adds to the reading, besides through the rigid part."""
        return float(self.feedthrough + sum(self.at_rest(1.0)).real)

    def steady_as(self, other: "Model") -> "Model":
        """This model, with its feedthrough chosen to give the static gain of `other`."""
        lacking = other.static_gain() - self.static_gain()
        return dataclasses.replace(self, feedthrough=self.feedthrough + lacking)

    def delayed(self, delay: float) -> "Model":
        """With another delay, which is made up for at the modes by turning their residues."""
        pairs = zip(self.residues, self.poles, strict=True)
        residues = [b * cmath.exp(pole * (delay - self.delay)) for b, pole in pairs]
        model = dataclasses.replace(self, residues=residues, delay=delay).steady_as(self)
        # A rigid part that integrates would lag by as much as it travels in that time.
        slow = 1 / (1 + (self.leak / self.poles[0].imag) ** 2)
        model.feedthrough += slow * self.gain * (delay - self.delay)
        return model

    def response(self, omega: Value) -> Value:
        """y / u at the frequencies `omega`, without the dead zone and its coupling."""
        s = 1j * omega
        total = self.gain / (s + self.leak) + self.feedthrough
        for pole, residue in zip(self.poles, self.residues, strict=True):
            total = total + (residue / (s - pole) + np.conj(residue) / (s - np.conj(pole))) / 2
        return total * np.exp(-s * self.delay)

    def input_gains(self) -> list[float]:
        """Each mode's input gain: the amplitude that a unit input adds to it in half a period."""
        return [2 * abs(b) / pole.imag for pole, b in zip(self.poles, self.residues, strict=True)]

    def input_gain(self) -> float:
        """The main mode's input gain. That mode has the most input gain over omega squared."""
        pairs = zip(self.poles, self.input_gains(), strict=True)
        return float(max(pairs, key=lambda pair: pair[1] / pair[0].imag ** 2)[1])

    def weights(self) -> list[float]:
        """How much each mode's amplitude counts.

        One that soon dies by itself does not. One that the sensor overstates, as an accelerometer
        does the high ones, counts only for the push that would cancel it.
        """
        main, brief = self.input_gain(), constants.LASTING * self.poles[0].imag
        return [
            0.0 if k and -pole.real > brief else main / input_gain if input_gain > main else 1.0
            for k, (pole, input_gain) in enumerate(zip(self.poles, self.input_gains(), strict=True))
        ]

    def half_period(self) -> float:
        """Of the fastest lasting mode: the time between switches."""
        pairs = zip(self.poles, self.weights(), strict=True)
        return float(math.pi / max(pole.imag for pole, weight in pairs if weight))

    def scaled(self, factor: float) -> "Model":
        """The same machine, answering its input `factor` times as strongly."""
        return dataclasses.replace(
            self,
            residues=[factor * residue for residue in self.residues],
            gain=factor * self.gain,
            feedthrough=factor * self.feedthrough,
        )
