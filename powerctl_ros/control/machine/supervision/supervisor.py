"""How much the damper may push on another machine, and why not."""

import math

from ...signals import DamperState, Drive, Supervision
from ..clock import SampleClock
from ..schedule import Schedule
from .echo import ECHOED, Echo
from .ledger import Ledger
from .liveness import Liveness, stamp_fault
from .swing import SwingMeter
from .trials import Trials

_FAINT = 0.03  # of what a full push is worth; a smaller swing is left to the law
_AUDIBLE = 3.0  # times the sensor's noise, under which a swing is not judged
_ROUGH = 2.0  # times its first guess, that the friction may be
_NEWS = 0.15  # relative change of what is allowed, that is passed on


class Supervisor:
    """Of the model it takes only the first mode's period and decay, and what a push is worth.

    `supervision` is replaced when there is news. `stopped` holds its cause until `reset`.
    """

    def __init__(
        self, schedule: Schedule, limit: float, swing_max: float, ramps: bool, may_echo: bool
    ) -> None:
        """`limit` is the largest push, and may be replaced. Only positions `may_echo`."""
        self._schedule, self.limit, self._swing_max = schedule, limit, swing_max
        self._ramps, self._may_echo = ramps, may_echo
        self._take(None)
        self.reset()

    def reset(self) -> None:
        """Clear the latch, and all trust and distrust."""
        self.stopped, self.supervision = "", Supervision(DamperState.OFF, 0.0)
        self._clock, self._ledger = SampleClock(), Ledger(self.period, self._reach)
        self._trials = Trials(self._ledger, _ROUGH * self._friction, self._decay, self._ramps)
        self.restart()

    def restart(self) -> None:
        """Time starts over."""
        self._liveness = Liveness(self.period)
        self._meter: SwingMeter | None = None
        self._time = self._measured_at = -math.inf

    def trusts_stamp(self, t: float) -> bool:
        """Take every sample's stamp. While the stamps are broken, the samples are of no use."""
        self._clock.tick(t)
        if (fault := stamp_fault(self._clock, self.period)) and not self.stopped:
            self._tell(DamperState.BLIND, 0.0, fault)
        return not fault

    def step(self, t: float, y: float, drive: Drive) -> None:
        """Take one sample, whose reading is NaN if it was lost."""
        blind = self._liveness.fault(t, y) or self._schedule.fault(drive.schedule)
        gap, self._time = t - self._time, t
        if self.stopped:
            self._tell(DamperState.STOPPED, 0.0, self.stopped)
        elif blind or gap > self.period:
            self._meter = None
            self._tell(DamperState.BLIND if blind else DamperState.OFF, 0.0, blind)
        else:
            if self._meter is None:
                self._meter, self._measured_at = SwingMeter(self.period), t
                self._trials.begin(0.0)
                self._echo = Echo()
            self._ledger.enter(t, drive.base, drive.sent_push)
            measured = y == y and self._meter.add(t, y)
            self._echo.add(drive.sent_push)
            if measured:
                self._echo.end_block(drive.base if self._may_echo and drive.active else None)
            if measured and drive.schedule != self._scheduled:
                self._take(drive.schedule)
                self._ledger.period = self._liveness.period = self._meter.period = self.period
                self._ledger.reach = self._reach
            if not drive.active:
                # The trial waits, or short spells of pushing would never be judged.
                self._tell(DamperState.OFF, 0.0)
            elif measured:
                self._weigh((t - self._measured_at) / self.period, self._meter)
                self._measured_at = t

    def _take(self, scheduled: float | None) -> None:
        self._scheduled, model = scheduled, self._schedule.model(scheduled)
        self.period, self._reach = math.tau / model.poles[0].imag, model.reach()
        self._decay = -model.poles[0].real * self.period
        self._friction = model.friction * self._reach

    def _weigh(self, periods: float, meter: SwingMeter) -> None:
        full, trials = self.limit * self._reach, self._trials
        swing, faint = meter.swing, _FAINT * full
        floor = max(_AUDIBLE * meter.noise, faint, self._friction)
        worth = trials.step(periods, max(swing, faint / 2), floor, full)
        self.stopped = ECHOED if self._echo.is_heard else trials.failure
        if 0.0 < self._swing_max < swing:
            self.stopped = f"the swing passed estimator.swing_max = {self._swing_max:g}"
        if self.stopped:
            self._tell(DamperState.STOPPED, 0.0, self.stopped)
        elif trials.pausing and swing >= floor:
            self._tell(DamperState.WATCHING, 0.0)
        else:
            state = DamperState.RESTING if swing < floor else DamperState.DAMPING
            self._tell(state, worth / self._reach)

    def _tell(self, state: DamperState, allowed: float, cause: str = "") -> None:
        old = self.supervision
        same = state is old.state and cause == old.cause
        if not (same and math.isclose(allowed, old.allowed, rel_tol=_NEWS)):
            self.supervision = Supervision(state, allowed, cause)
