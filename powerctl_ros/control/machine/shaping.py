"""Input shaping, after Singer and Seering (1990) and Singhose, Seering and Singer (1994)."""

import bisect
import itertools
import math

from ..model import Model

_TOLERATED = 0.05  # share of the ringing that the extra-insensitive shaper leaves at its centre
_SAME = 0.05  # relative difference of two poles that are one mode

Impulses = list[tuple[float, float]]  # (delay, share)


def shaper_for(model: Model, kind: str, *others: Model) -> Impulses:
    """The `zv`, `zvd` or `ei` shaper of each lasting mode, in series. Any other kind is none.

    A mode that `others` share with an earlier model, as a crane's two axes do, counts once.
    """
    impulses, poles = [(0.0, 1.0)], list[complex]()
    for each in (model, *others):
        lasting = itertools.compress(each.poles, each.weights())
        poles += [p for p in lasting if all(abs(p / known - 1) > _SAME for known in poles)]
    for pole in poles:
        half = math.pi / pole.imag
        fade = math.exp(pole.real * half)
        middle = 2 * (1 - _TOLERATED) / (1 + _TOLERATED) if kind == "ei" else 2.0
        if kind in ("zv", "zvd", "ei"):
            shares = [1.0, fade] if kind == "zv" else [1.0, middle * fade, fade**2]
            impulses = [
                (delay + k * half, size * share / sum(shares))
                for delay, size in impulses
                for k, share in enumerate(shares)
            ]
    return sorted(impulses)


class Shaper:
    """Spreads each change of a command over `impulses`, so that it excites no ringing."""

    def __init__(self, impulses: Impulses) -> None:
        self._impulses = impulses
        self.delay = impulses[-1][0]
        self.restart(0.0)

    def restart(self, command: float) -> None:
        """Start as if `command` had been constant for ever."""
        self._times, self._commands = [-math.inf], [command]

    def add(self, t: float, command: float) -> None:
        """The command is this from `t` on, which must not decrease."""
        self._times.append(t)
        self._commands.append(command)
        if (stale := bisect.bisect(self._times, t - self.delay) - 1) > 0:
            del self._times[:stale], self._commands[:stale]

    def at(self, t: float) -> float:
        """The shaped command at `t`: exactly the last one, once that has stood for `delay`."""
        last = self._commands[-1]
        shaped = last + sum(
            share * (self._commands[max(bisect.bisect(self._times, t - delay) - 1, 0)] - last)
            for delay, share in self._impulses
        )
        return shaped if math.isfinite(shaped) else last
