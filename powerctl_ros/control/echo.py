"""Commands that echo the measured position, and so give each push back."""

import collections

_SPAN = 3  # commands, over which a slope is taken
_STRAIGHT = 0.1  # of what a switch adds: the most by which the commands may have bent before it
_DEAF, _LEAST, _MOST = 0.02, 0.05, 1.5  # shares that come back: none, and a true echo's


class Echo:
    """MoveIt Servo sends the measured position plus a step. A push added to each would pile up.

    So at each switch that follows straight commands, the `share` of what was added that came back
    in the next one is measured. `absorbed` is what they hold of the push by now, to be left out.
    Any share above zero makes what is added sum to zero, so the machine does not drift.
    """

    def __init__(self) -> None:
        self.share = self.absorbed = self._sum = 0.0
        self._rows: collections.deque[tuple[float, float, float]] = collections.deque(
            maxlen=3 * _SPAN + 1
        )

    def restart(self) -> None:
        """The commands start anew, wherever the machine is."""
        self.absorbed = self._sum = 0.0
        self._rows.clear()

    def see(self, command: float, push: float) -> None:
        """Take a command, and the push that went out with the one before."""
        rows = self._rows
        rows.extend([(command, 0.0, 0.0)] * (0 if rows else 3 * _SPAN))
        rows.append((command, push, push - self.absorbed))
        commands, pushes, added = zip(*rows, strict=True)
        first, second, third, last = commands[::_SPAN]
        switch = sum(added[-_SPAN:]) - sum(added[-2 * _SPAN : -_SPAN])
        self._sum = self._sum + added[-1] if self.share else sum(added[-_SPAN:])
        switched = pushes[-_SPAN] != pushes[-_SPAN - 1] == pushes[-_SPAN - 2]
        if switched and abs(third - 2 * second + first) < _STRAIGHT * abs(switch):
            share = (last - 2 * third + second) / switch
            if abs(share) < _DEAF or _LEAST < share < _MOST:
                self.share = min(share, 1.0) if share > _LEAST else 0.0
        self.absorbed = self.share * self._sum
