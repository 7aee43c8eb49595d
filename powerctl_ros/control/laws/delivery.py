"""Whether impulses reach the coil. No message says so, and a lost one looks like friction."""

from ..signals import Extremum

MOST_FRICTION = 1.1  # times `friction_limit`; a rig right at that limit must not look deaf
_VISIBLE = 0.05  # share of the amplitude that an impulse must be sure to move
_NOTHING, _WORKS = 0.2, 0.5  # shares of an impulse's effect


class Delivery:
    """An impulse was lost if it did nothing, though no friction could have held it."""

    def __init__(self) -> None:
        self._outage = False

    def judge(self, after: Extremum, change: complex, expected: complex, least: complex) -> bool:
        """False if lost impulses have been taken for friction, so that it must be learnt anew.

        All three are changes of the phasor, in metres: as measured, with the learnt friction, and
        with `MOST_FRICTION`.
        """
        visible = abs(least) > _VISIBLE * after.amplitude + 5 * after.uncertainty
        if visible and abs(change) < _NOTHING * abs(expected) and (change / least).real < _NOTHING:
            self._outage = True
            return False
        if self._outage and expected and (change / expected).real > _WORKS:
            # The last few of the outage were too small to tell.
            self._outage = False
            return False
        return True
