"""How far off each of a model's numbers may be."""

import cmath
import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from powerctl_ros.control.model import Model


class Doubt(NamedTuple):
    """Half the width of each 95 % interval of a mode. `gain` is relative, and `phase` degrees."""

    frequency: float = 0.0
    damping_ratio: float = 0.0
    gain: float = 0.0
    phase: float = 0.0

    def relative(self, hertz: float) -> "Doubt":
        """With that of the frequency as a share of it."""
        return self._replace(frequency=self.frequency / hertz)


def phases(model: Model) -> list[float]:
    """Degrees by which each mode's own response leads the input, at its resonance."""
    pairs = zip(model.poles, model.residues, strict=True)
    return [math.degrees(cmath.phase(b * cmath.exp(-1j * p.imag * model.delay))) for p, b in pairs]


def at_ends(model: Model, doubts: Sequence[Doubt], delay_doubt: float, a: int, b: int) -> Model:
    """The model at the ends of its `relative` intervals, with its steady reading kept.

    The sign `a` is the gain's, `b` the frequency's, and their product that of the lag of the phase
    and of the delay. The damping is at its least.
    """
    model, poles, residues = model.delayed(max(model.delay + a * b * delay_doubt, 0.0)), [], []
    for pole, residue, doubt in zip(model.poles, model.residues, doubts, strict=False):
        decay = max(-pole.real - doubt.damping_ratio * abs(pole), 0.0)
        poles.append(complex(-decay, pole.imag) * (1 + doubt.frequency) ** b)
        residues.append(
            residue * cmath.rect((1 + doubt.gain) ** a, -a * b * math.radians(doubt.phase))
        )
    return dataclasses.replace(model, poles=poles, residues=residues).steady_as(model)
