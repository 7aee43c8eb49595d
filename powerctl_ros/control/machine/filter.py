"""A machine's filter: samples in, and a belief out about twice a period."""

import cmath
import math

import numpy as np

from powerctl_ros.config.schema import PowerControllerConfig

from ..inputs import InputHistory
from ..model import Model
from ..signals import Belief, DamperState, Drive, Estimate
from . import constants
from .expectation import expectation_of
from .forecast import forecast
from .front_end import FrontEnd
from .learner import Learner
from .trigger import Trigger


class MachineFilter:
    """`add` each sample, and `update` when that completes a block. `estimate` is the first mode.

    Inside, times count from the filter's start, which keeps them exact beside stamps near 1.8e9 s.
    """

    def __init__(self, prior: Model, block: PowerControllerConfig, from_rest: bool) -> None:
        """With `from_rest`, a command that is not told is zero."""
        self.learner, self._from_rest = Learner(prior, block.max_voltage or 1.0), from_rest
        self._has_settled = False
        self.restart(0.0)

    @property
    def due_at(self) -> float:
        """The time at which the next block is complete."""
        return self._origin + self._due

    @property
    def proven(self) -> bool:
        """Whether the filter's estimate is better than a fit to the reading alone."""
        return self.learner.estimator is not None and self.learner.trusted is not None

    def configure(self, prior: Model, block: PowerControllerConfig) -> None:
        """Take new live parameters. A new delay voids what was learnt."""
        self.learner.limit = block.max_voltage or 1.0
        if prior.delay != self.learner.model.delay:
            self.learner = Learner(prior, self.learner.limit)

    def reset(self) -> None:
        """Forget all that was learnt."""
        self.learner = Learner(self.learner.model, self.learner.limit)

    def restart(self, t: float, active: bool = True) -> None:
        """Time starts, or starts over, at `t`."""
        self._origin, self._active = t, active
        self._front_end, self._trigger = FrontEnd(), Trigger()
        self._inputs = self._commands = InputHistory(0.0, 0.0)
        self._told: bool | None = None  # whether the command has been known; None before a sample
        self._time = self._due = self._spacing = self.error = 0.0
        self._moved_at, self._read_at = -math.inf, math.inf
        self.estimate = Estimate(t, self.learner.model.poles[0].imag)
        self.learner.restart()

    def add(self, t: float, y: float, drive: Drive) -> bool:
        """Take one sample, whose reading is NaN if it was lost. True if `update` is due."""
        period = self.learner.period
        # A position that is told only now need not have been zero.
        is_told = self._told is False and drive.base is not None and not self._from_rest
        is_lost = t - self._origin - self._read_at > period
        if is_lost or is_told or (drive.active != self._active and y == y):
            self.restart(t, drive.active)
        t -= self._origin
        base = self._commands.value * (not self._from_rest) if drive.base is None else drive.base
        if self._told is None:
            self._inputs, self._commands = InputHistory(t, base), InputHistory(t, base)
        self._told = self._told or drive.base is not None
        self._inputs.add(t, base + drive.active * drive.sent_push)
        self._commands.add(t, base)
        self._front_end.add(t, y, period)
        self._spacing, self._time = t - self._time, t
        self._read_at = t if y == y else min(self._read_at, t)
        return t >= self._due

    def update(self, drive: Drive) -> Belief | None:
        """Filter the block that ends under `drive`. Returns an unstamped belief, if one is due."""
        learner, now = self.learner, self._time
        width = learner.period / constants.BLOCKS
        self._due = now + width - min(self._spacing, width) / 2
        for history in (self._inputs, self._commands):
            history.forget(now - 2 * learner.period - learner.model.delay)
        if (block := self._front_end.block(now)) is None:
            return None
        if not drive.active:
            learner.restart()
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                learner.update(block, self._inputs, self._inputs.value - self._commands.value)
                if not (learner.estimator and self._trigger.looks(now, width)):
                    return None
                belief = forecast(learner, learner.estimator, now, self._inputs, self._commands)
                return self._report(belief, drive, math.sqrt(block.variance))
        except (ArithmeticError, ValueError):
            learner.restart()  # readings far beyond the model's scale have broken the filters
            return None

    def _report(self, belief: Belief, drive: Drive, noise: float) -> Belief | None:
        now, learner, pole = self._time, self.learner, belief.model.poles[0]
        if abs(belief.slope) * learner.period > constants.SLIGHT * learner.limit:
            self._moved_at = now
        # The filter must first explain what the sensor shows from the start, such as a fan's tone.
        age = now / learner.period / constants.TRIAL
        self._has_settled |= age > 2 or (age > 0.5 and learner.alarms < 0.5)
        # Until a swing has been damped, a move is only listened to.
        listens = not learner.trusted and now - self._moved_at < learner.period / 2
        if drive.saturated or listens or not self._has_settled:
            belief.state = DamperState.WATCHING
        belief.plant_active, expected = drive.active, expectation_of(belief)
        rings = expected.size > constants.SURE * belief.uncertainty
        swing, t = belief.ringing(belief.push)[0], self._origin + now
        phase = (cmath.phase(swing) + math.pi / 2) % math.tau
        ahead = t + belief.model.delay, pole.imag, abs(swing), belief.rigid, phase, pole.real
        self.estimate, self.error = Estimate(*ahead, noise, rings).at(t), belief.uncertainty
        return belief if self._trigger.is_due(now, belief, expected, rings) else None
