"""A stream of commands with several numbers each: their life, their shaper, and their mixers."""

import math
from collections.abc import Sequence

from .mixer import Mixer
from .shaping import Impulses, Shaper


class StreamMixer:
    """Each of the `mixers` adds its push to one number of each command.

    All the numbers pass one set of `impulses`. They are then delayed alike, and the path that
    they describe keeps its shape. A stream of speeds, `at_rest`, starts from zero.
    `now` is the time of the commands.
    """

    def __init__(self, mixers: Sequence[Mixer], impulses: Impulses, at_rest: bool) -> None:
        self._mixers, self._impulses, self._at_rest = mixers, impulses, at_rest
        self.delay = impulses[-1][0]
        self.numbers: list[float] = []
        self.places: Sequence[int] = ()
        self._shapers: dict[int, Shaper] = {}
        self._layout: object = None
        self._commanded_at = self._lapses_at = math.inf

    def command(
        self, now: float, numbers: list[float], places: Sequence[int], life: float, names: object
    ) -> None:
        """Take a command that is valid for `life` s. New `names` mean a new set of joints."""
        if self.delay:
            finite = [k for k, x in enumerate(numbers) if math.isfinite(x)]
            if not self.is_live(now) or (finite, names) != self._layout:
                self._layout = finite, names
                self._shapers = {k: Shaper(self._impulses) for k in finite}
                for k, shaper in self._shapers.items():
                    shaper.restart(0.0 if self._at_rest else numbers[k])
            for k, shaper in self._shapers.items():
                shaper.add(now, numbers[k])
        self.numbers, self.places = numbers, places
        self._commanded_at, self._lapses_at = now, now + life

    def skip_shaping(self) -> None:
        """The last command has been sent as it is."""
        for k, shaper in self._shapers.items():
            shaper.restart(self.numbers[k])

    def lapse(self) -> None:
        """End the validity of the last command."""
        self._commanded_at = math.inf

    def is_live(self, now: float) -> bool:
        """Whether the last command still holds. Once it has lapsed, no clock can revive it."""
        if not self._commanded_at <= now < self._lapses_at:
            self.lapse()
        return self._commanded_at < math.inf

    def shaped(self, now: float) -> list[float]:
        """The last command, as the shaper leaves it."""
        shapers = self._shapers
        return [shapers[k].at(now) if k in shapers else x for k, x in enumerate(self.numbers)]

    def mix(self, shaped: list[float]) -> list[float]:
        """What to send for the `shaped` command."""
        totals = shaped.copy()
        for mixer, place in zip(self._mixers, self.places, strict=True):
            totals[place] = mixer.mix(totals[place])
        return totals
