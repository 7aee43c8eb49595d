"""How much the damper may push on another machine, and why not."""

import collections
import math

import numpy as np

from ...signals import DamperState, Drive, Supervision
from .. import constants
from ..clock import SampleClock
from ..schedule import Schedule
from .echo import ECHOED, Echo
from .limits import Limits, Seen
from .liveness import Liveness, stamp_fault
from .swing import SwingMeter

ANOTHER_AXIS = "another axis has stopped; its own status says why, and its own reset frees both"


class Supervisor:
    """Measures what the `Limits` judge. From the model it takes only the first period and decay.

    `supervision` is replaced whenever it changes, and a stop holds until `reset`. A filter that
    finds the pushes to have no effect may set `is_unfelt`, which can cause a stop but never prevent
    one.
    """

    def __init__(
        self, schedule: Schedule, limit: float, swing_max: float, learns: bool, may_echo: bool
    ) -> None:
        """`limit` is the largest push, and may be replaced. Only positions `may_echo`."""
        self._schedule, self.limit = schedule, limit
        self._swing_max, self._learns, self._may_echo = swing_max, learns, may_echo
        self._take(None)
        self.reset()

    def reset(self) -> None:
        """Clear a stop, and start again with small pushes and no strikes."""
        self.supervision, self._clock = Supervision(DamperState.OFF, 0.0), SampleClock()
        self.is_unfelt = False
        self._limits = Limits(self._swing_max, self._decay, self._learns)
        self.restart()

    def restart(self) -> None:
        """Time starts over."""
        self._liveness, self._echo = Liveness(self.period), Echo()
        self._meter: SwingMeter | None = None
        self._time = self._measured_at = -math.inf
        self._commands = collections.deque[tuple[float, float]](maxlen=constants.LEVELS)
        self._push = self._stir = self._waited = 0.0

    def trusts_stamp(self, t: float) -> bool:
        """Take every sample's stamp. While the stamps are broken, the samples are of no use."""
        self._clock.tick(t)
        if (fault := stamp_fault(self._clock, self.period)) and not self._limits.failure:
            self._tell(DamperState.BLIND, cause=fault)
        return not fault

    def step(self, t: float, y: float, drive: Drive) -> None:
        """Take one sample, whose reading is NaN if it was lost."""
        blind = self._liveness.fault(t, y) or self._schedule.fault(drive.schedule)
        gap, self._time = t - self._time, t
        if failure := self._limits.failure:
            self._tell(DamperState.STOPPED, cause=failure, shares=True)
        elif drive.others is DamperState.STOPPED:
            self._meter = None
            self._tell(DamperState.STOPPED, cause=ANOTHER_AXIS)
        elif blind or gap > self.period:
            self._meter = None
            self._tell(DamperState.BLIND if blind else DamperState.OFF, cause=blind)
        else:
            self._measure(t, y, drive)

    def _measure(self, t: float, y: float, drive: Drive) -> None:
        if self._meter is None:
            self._meter, self._measured_at, self._push = SwingMeter(self.period), t, 0.0
            self._tell(DamperState.OFF)
        self._push = max(self._push, abs(drive.sent_push))
        measured = y == y and self._meter.add(t, y)
        if measured and drive.schedule != self._scheduled:
            self._take(drive.schedule)
            self._liveness.period = self._meter.period = self.period
        if not drive.active:
            # The limits wait, or short spells of pushing would never be judged.
            self._measured_at = t
            self._tell(DamperState.OFF)
        elif measured:
            periods, self._measured_at = (t - self._measured_at) / self.period, t
            self._stir = max(self._stir * math.exp(-periods), self._bend(t, drive.base))
            self._waited = (self._waited + periods) * (drive.others is DamperState.WATCHING)
            if self._may_echo and self._echo.is_heard(drive.sent_push, drive.base):
                self._limits.failure = ECHOED
            self._judge(periods, self._meter)

    def _take(self, scheduled: float | None) -> None:
        self._scheduled, pole = scheduled, self._schedule.model(scheduled).poles[0]
        self.period = math.tau / pole.imag
        self._decay = -pole.real * self.period

    def _judge(self, periods: float, meter: SwingMeter) -> None:
        limits, unit, noise = self._limits, self.limit or math.inf, constants.SURE * meter.noise
        shares = self._push / unit, self._stir / unit
        limits.step(periods, Seen(meter.swing, noise, meter.widest, *shares, self.is_unfelt))
        self._push *= math.exp(-periods * constants.TRIAL)
        # An axis that has ended in a pause must not hold the others for ever.
        waits = 0.0 < self._waited < 2 * constants.TRIAL
        share = 0.0 if waits else limits.allowed
        if limits.failure:
            self._tell(DamperState.STOPPED, cause=limits.failure, shares=True)
        elif limits.pause:
            self._tell(DamperState.WATCHING, shares=True)
        elif meter.swing <= noise:
            self._tell(DamperState.RESTING, share * self.limit)
        else:
            self._tell(DamperState.DAMPING if share else DamperState.WATCHING, share * self.limit)

    def _bend(self, t: float, command: float | None) -> float:
        """The commands' second difference over half a period. A steady slope stirs nothing."""
        if command is None:
            return 0.0
        self._commands.append((t, command))
        times, commands = zip(*self._commands, strict=True)
        now, between, first = np.interp(t - self.period * np.arange(3) / 4, times, commands)
        return float(abs(now - 2 * between + first))

    def _tell(
        self, state: DamperState, allowed: float = 0.0, cause: str = "", shares: bool = False
    ) -> None:
        old = self.supervision
        same = state is old.state and cause == old.cause and shares == old.binds_others
        if not (same and math.isclose(allowed, old.allowed, rel_tol=constants.SHAKEN)):
            self.supervision = Supervision(state, allowed, cause, shares)
