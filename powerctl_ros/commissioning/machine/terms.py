"""What a fit supposes of a machine, besides the sizes of its parts, which are found linearly."""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from powerctl_ros.control.model import Array


class Drive(NamedTuple):
    """What a drive does to its input before the machine feels it. A value of 0 is none.

    The limits are in the input's unit, and `slew` is per second. `lag` is a time constant.
    """

    dead_zone: float = 0.0
    command_max: float = 0.0
    slew: float = 0.0
    lag: float = 0.0

    def follow(self, u: Array, dt: float) -> Array:
        """What the limits make of `u`, whose values are each held for `dt`."""
        if self.dead_zone:
            u = u - np.clip(u, -self.dead_zone, self.dead_zone)
        if self.command_max:
            u = np.clip(u, -self.command_max, self.command_max)
        if not self.slew:
            return u
        starts = np.flatnonzero(np.diff(u, prepend=math.inf))
        lengths, step = np.diff(starts, append=len(u)), self.slew * dt
        # A drive starts from rest, unless it works about some other level.
        value, firsts = 0.0 if u.min() <= 0.0 <= u.max() else float(u[0]), []
        for wanted, reach in zip(u[starts].tolist(), (step * lengths).tolist(), strict=True):
            firsts.append(value)
            value = min(max(wanted, value - reach), value + reach)
        first = np.repeat(firsts, lengths)
        gap, since = u - first, np.arange(len(u)) - np.repeat(starts, lengths)
        # The mean over each step of a ramp that ends when it has closed the gap.
        rising = np.clip(np.abs(gap) / step - since, 0.0, 1.0)
        followed: Array = u - np.sign(gap) * rising * (np.abs(gap) - step * (since + rising / 2))
        return followed


class Pole(NamedTuple):
    """Something that rings. It is a mode if the input has `forced` it, and else a disturbance."""

    omega: float
    ratio: float
    forced: bool = True

    @property
    def root(self) -> complex:
        """In the s-plane."""
        return self.omega * complex(-self.ratio, math.sqrt(1 - self.ratio**2))

    @property
    def hertz(self) -> float:
        """The natural frequency."""
        return self.omega / math.tau


@dataclass(frozen=True)
class Terms:
    """A `leak` of None means that there is no rigid part. `fitted` names the drive's unknowns."""

    delay: float = 0.0
    leak: float | None = 0.0
    feedthrough: bool = True
    poles: tuple[Pole, ...] = ()
    drive: Drive = dataclasses.field(default_factory=Drive)
    fitted: tuple[str, ...] = ()

    @property
    def modes(self) -> list[Pole]:
        """The poles that the input moves, the slowest first."""
        return sorted(pole for pole in self.poles if pole.forced)

    def vector(self) -> Array:
        """The delay, the logarithms of the leak and the limits, and each pole's two numbers."""
        scales = [self.leak] if self.leak else []
        scales += [getattr(self.drive, name) for name in self.fitted]
        poles = [number for pole in self.poles for number in pole[:2]]
        return np.array([self.delay, *np.log(scales), *poles])

    def at(self, vector: Array) -> "Terms":
        """The same terms with other numbers."""
        numbers = iter(vector.tolist())
        return dataclasses.replace(
            self,
            delay=next(numbers),
            leak=self.leak and math.exp(next(numbers)),
            drive=self.drive._replace(**{name: math.exp(next(numbers)) for name in self.fitted}),
            poles=tuple(Pole(next(numbers), next(numbers), pole.forced) for pole in self.poles),
        )

    def with_drive(self, name: str, value: float) -> "Terms":
        """With that number of the drive to be fitted from `value`, or without it for 0."""
        fitted = (*(other for other in self.fitted if other != name), *[name] * bool(value))
        return dataclasses.replace(self, drive=self.drive._replace(**{name: value}), fitted=fitted)

    def with_pole(self, index: int, *poles: Pole) -> "Terms":
        """With `poles`, or none, in the place of the one at `index`."""
        kept = self.poles
        return dataclasses.replace(self, poles=(*kept[:index], *poles, *kept[index + 1 :]))
