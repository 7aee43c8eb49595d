"""How far off each of a model's numbers may be."""

import cmath
import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from powerctl_ros.control.model import Model


class HalfWidths(NamedTuple):
    """Half the width of each 95 % interval of a mode. `gain` is relative, and `phase` degrees."""

    frequency: float = 0.0
    damping_ratio: float = 0.0
    gain: float = 0.0
    phase: float = 0.0

    def relative(self, hertz: float) -> "HalfWidths":
        """The same, with the frequency's half-width as a share of `hertz`."""
        return self._replace(frequency=self.frequency / hertz)


def phases(model: Model) -> list[float]:
    """Degrees by which each mode's own response leads the input, at its resonance."""
    pairs = zip(model.poles, model.residues, strict=True)
    return [math.degrees(cmath.phase(b * cmath.exp(-1j * p.imag * model.delay))) for p, b in pairs]


def at_ends(
    model: Model, half_widths: Sequence[HalfWidths], delay_half_width: float, a: int, b: int
) -> Model:
    """The model at the ends of its `relative` intervals, with its steady reading kept.

    The sign `a` is the gain's, `b` the frequency's, and their product that of the lag of the phase
    and of the delay. The damping is at its least.
    """
    model, poles, residues = model.delayed(max(model.delay + a * b * delay_half_width, 0.0)), [], []
    for pole, residue, half_width in zip(model.poles, model.residues, half_widths, strict=False):
        decay = max(-pole.real - half_width.damping_ratio * abs(pole), 0.0)
        poles.append(complex(-decay, pole.imag) * (1 + half_width.frequency) ** b)
        residues.append(
            residue
            * cmath.rect((1 + half_width.gain) ** a, -a * b * math.radians(half_width.phase))
        )
    return dataclasses.replace(model, poles=poles, residues=residues).steady_as(model)
