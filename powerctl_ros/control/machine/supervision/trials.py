"""The one rule by which pushes are allowed: push on trial, and look at what came of it."""

import math
import statistics
from typing import NamedTuple

from .ledger import Ledger

# Times are in periods. These sizes are shares of what the swing would be without the trial:
SHARE = 0.28  # that a push may be worth, in half a period
HELPED, CEILING = 0.7, 1.3  # at which a trial ends early
DRIFT = 0.15  # by which a swing that is left alone may seem to change in a period
# These are changes of the swing, over what the pushes were worth:
WEAKEST, OWN = 0.2, 1.2  # the growth that is put down to them
STRONGEST = 4.0  # beyond which a growth is a knock, and a fall shows a wrong scale

ADVANCE = 0.9  # of the swing, that ramps with a clean record may spend at once
CANCELLABLE = 2.0  # times what a full push is worth; a larger swing may be a wrong scale
STILL = 0.3  # of what the commands had stirred, under which they have ended
UNPROVEN = 0.25  # of the largest push, until pushes have been seen to help
FADING = 6.0  # of what they have earned by that
LEAST_TRUST = 0.25  # with less, a trial could not show that pushes work after all
BUDGET = 6.0  # half periods of the push that is allowed, after which a trial ends
HIDDEN = 8.0  # for which moves may hide what the pushes do, before a look is taken all the same
GRACE = 0.8  # for a new swing to show its full size
SETTLE, LOOK = 1.2, 0.8  # for the last push to pass through the sensor; each half of a look
RESPITE = 4.0  # after a knock, within which another may be our own doing
DOUBT = 5.0  # periods of a disturbance's rise, which a trial must outweigh to prove anything
MEMORY = 30.0  # over which a disturbance fades, a wrong scale is forgotten, and rest mends trust


class Strike(NamedTuple):
    """A trial that did not help. It cuts the trust, and `enough` of them stop the damper."""

    enough: int
    cut: float
    cause: str


_FEEDS = "the pushes feed the swing; check the sign, the delay, the drive's gain and the frequency"
SCALE = Strike(2, 0.5, "the reading moves more than pushes explain; check its scale (deg for rad?)")
FED, GREW = Strike(3, 0.25, _FEEDS), Strike(6, 0.5, _FEEDS)  # GREW may have been a knock
DEAF = Strike(4, 0.5, "the sensor does not answer the pushes; check its axis, and the drive")


class Trials:
    """A trial ends when the swing has fallen, has grown, or the budget is spent.

    A fall earns trust. Otherwise the pushes pause for a look. If the swing then rises by itself,
    something else is shaking the machine. If not, the trial was a strike.
    Sizes are in the sensor's unit. `friction` is what the part of a push that may be lost is worth,
    and `decay` the logarithmic decrement of a swing that is left alone. Only ramps get
    `advances`: a level's step also jolts the fast modes, which the ledger does not count.
    """

    def __init__(self, ledger: Ledger, friction: float, decay: float, advances: bool) -> None:
        self._ledger, self._friction, self._decay = ledger, friction, decay
        self._advances, self._clean = advances, True  # clean: no trial has failed since one helped
        self.failure = ""  # the cause, once cutting has not helped
        self._trust, self._earned = 1.0, 0.0
        self._strikes: list[Strike] = []
        self._unrest = 0.0  # a disturbance's rise in a period
        self._helped = self._stalled = 0.0  # the largest swing that pushes helped, and did not
        self._cap = self._now = 0.0
        self._knocked_at = self._scaled_at = -math.inf
        self.begin(0.0)

    @property
    def pausing(self) -> bool:
        """Whether nothing may be pushed."""
        return self._look is not None or self._swing < self._stalled

    def begin(self, swing: float, age: float = 0.0, hidden: float = 0.0) -> None:
        """Start a new trial, which counts as `age` old. Moves have `hidden` the last ones."""
        self._swing, self._began, self._hidden = swing, self._now - age, hidden
        self._look: list[tuple[float, float]] | None = None
        self._ledger.open()

    def step(self, periods: float, swing: float, floor: float, full: float) -> float:
        """What a push may be worth, `periods` after the last call. A `full` one is worth that.

        A swing under `floor` is not judged.
        """
        self._now += periods
        self._swing *= math.exp(-periods * self._decay)
        self._unrest *= math.exp(-periods / MEMORY)
        self._earned *= math.exp(-periods / FADING)
        self._ledger.age(periods)
        if swing < floor:
            self._trust, self._clean = min(self._trust * math.exp(periods / MEMORY), 1.0), True
        if self._look is not None:
            self._look.append((self._now, swing))
            if self._now > self._look[0][0] + SETTLE + 2 * LOOK:
                self._judge(self._look)
        elif swing < floor or not self._ledger.spent or self.pausing:
            self.begin(swing)
        else:
            self._try(swing, floor)
        explained = min(max(swing, self._swing), self._swing + self._ledger.commanded)
        first = self._trust * min(SHARE * explained + self._friction, UNPROVEN * full)
        self._cap = min(max(first, self._earned), full)
        return 0.0 if self.pausing else max(self._cap, self._advance(full))

    def _advance(self, full: float) -> float:
        """With a clean record, a trial may at once spend what would cancel the swing."""
        swing, ledger = self._swing, self._ledger
        size = ADVANCE * min(swing, full) + ledger.commanded
        clean = self._advances and self._clean and self._trust == 1.0 and not self._strikes
        cancellable = swing < CANCELLABLE * (full + ledger.commanded)
        return size if clean and cancellable and ledger.spent < size else 0.0

    def _try(self, swing: float, floor: float) -> None:
        ledger, start, age = self._ledger, self._swing, self._now - self._began
        worth = max(ledger.spent, ledger.recent)  # the last trial's pushes may only now be felt
        grown = swing > CEILING * start + floor + ledger.commanded + self._unrest
        knocked = swing - start > STRONGEST * worth and self._now > self._knocked_at + RESPITE
        budget = BUDGET * max(self._cap, LEAST_TRUST * SHARE * start) + 2 * self._unrest * age
        if age < GRACE:
            self._swing = max(start, swing)
        elif swing < HELPED * start:
            if start - swing < STRONGEST * worth:
                self._credit(helped=True)
            elif ledger.spent > self._cap and start - swing > STRONGEST * ledger.commanded:
                self._strike(SCALE)
            self.begin(swing, GRACE)
        elif grown and knocked:
            self._knocked_at = self._now
            self.begin(swing)
        elif grown or ledger.spent > budget:
            if grown or ledger.spent > 2 * ledger.commanded or self._hidden > HIDDEN:
                self._look = [(self._now, swing)]
            else:
                moving = ledger.lately > STILL * ledger.commanded
                self.begin(swing, GRACE, moving * (self._hidden + age - GRACE))

    def _judge(self, look: list[tuple[float, float]]) -> None:
        middle, start, spent = look[0][0] + SETTLE + LOOK, self._swing, self._ledger.spent
        late = statistics.fmean(swing for t, swing in look if t > middle)
        early = statistics.fmean([s for t, s in look if middle - LOOK < t <= middle] or [late])
        rise, change = (late - early) / LOOK + self._decay * early, late - start
        if shaken := rise > DRIFT * early:
            self._unrest = max(self._unrest, rise)
        commanded = self._ledger.commanded
        if shaken or max(spent, abs(change)) < DOUBT * self._unrest + 2 * commanded:
            self._credit(helped=False)
        elif -change > DRIFT * start:
            self._credit(helped=True)
        elif change > max(WEAKEST * spent, DRIFT * start):
            self._strike(GREW if change > OWN * spent else FED)
        else:
            self._strike(DEAF)
        self.begin(late, GRACE)

    def _credit(self, helped: bool) -> None:
        self._trust, self._strikes = min(2 * self._trust, 1.0), self._strikes[:-1]
        self._clean = helped
        if helped:
            self._earned, self._helped = 2 * self._cap, max(self._helped, self._swing)

    def _strike(self, strike: Strike) -> None:
        # As in a dead band, only small pushes may be lost. That says nothing against large ones.
        small = self._swing < self._helped / 2
        cut = 1.0 if strike is DEAF and small else strike.cut
        self._trust, self._earned = max(cut * self._trust, LEAST_TRUST), 0.0
        self._strikes.append(strike)
        if strike is FED and self._advances and self._clean:
            self._strikes.append(FED)  # an advance is as much evidence as two trials
        if strike is SCALE:
            # With a wrong scale the cut pushes do damp, so credits must not make up for it.
            self._strikes += [SCALE] * (self._now < self._scaled_at + MEMORY)
            self._scaled_at = self._now
        if sum(1 / item.enough for item in self._strikes) < 0.99:
            return
        if set(self._strikes) == {DEAF} and small:  # so wait for a larger swing
            self._stalled, self._strikes, self._trust = 2 * self._swing, [], 1.0
        else:
            self.failure = min(self._strikes, key=lambda item: (item is DEAF, item.enough)).cause
