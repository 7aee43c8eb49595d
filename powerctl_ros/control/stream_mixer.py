"""Several mixers on one stream of commands."""

import math
from collections.abc import Sequence

from .mixer import Mixer
from .shaping import Impulses, Shaper


class StreamMixer:
    """Each of the `mixers` has one number of each command.

    All the numbers pass one set of `impulses`. They are then delayed alike, and the path that
    they describe keeps its shape. A stream of speeds, `at_rest`, starts from zero.
    """

    def __init__(self, mixers: Sequence[Mixer], impulses: Impulses, at_rest: bool) -> None:
        self._mixers, self._impulses, self._at_rest = mixers, impulses, at_rest
        self.delay = impulses[-1][0]
        for mixer in mixers:
            mixer.shaper = Shaper(impulses)
        self.numbers: list[float] = []
        self._places: Sequence[int] = ()
        self._others: dict[int, Shaper] = {}
        self._layout: object = None

    def command(
        self, now: float, numbers: list[float], places: Sequence[int], life: float, names: object
    ) -> None:
        """Take a command that holds for `life` s. Other `names` mean that it is another's."""
        if self.delay:
            free = [k for k, x in enumerate(numbers) if k not in places and math.isfinite(x)]
            if not self.is_live(now) or (free, names) != self._layout:
                self._layout, self._others = (
                    (free, names),
                    {k: Shaper(self._impulses) for k in free},
                )
                for k, shaper in self._others.items():
                    shaper.restart(0.0 if self._at_rest else numbers[k])
            for k, shaper in self._others.items():
                shaper.add(now, numbers[k])
        for mixer, place in zip(self._mixers, places, strict=True):
            mixer.command(now, numbers[place], life)
        self.numbers, self._places = numbers, places

    def is_live(self, now: float) -> bool:
        """Whether the last command still holds."""
        return all([mixer.is_live(now) for mixer in self._mixers])

    def mix(self, now: float) -> list[float]:
        """What to send."""
        totals = self.numbers.copy()
        for k, shaper in self._others.items():
            totals[k] = shaper.at(now)
        for mixer, place in zip(self._mixers, self._places, strict=True):
            totals[place] = mixer.mix(now)
        return totals
