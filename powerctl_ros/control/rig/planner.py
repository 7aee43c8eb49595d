"""The `predictive` law on the coil: a model-predictive controller whose pushes are levels."""

import dataclasses
import math

import numpy as np

from powerctl_ros.config import Config

from .. import constants
from ..law import VALIDITY, Law, Push
from ..model import Value
from ..prior import prior_model
from ..signals import Belief
from .cost import cost_to_go, cost_weights, swing_size, travel_worth
from .latency import Latency

_NO_PUSH = Push(-math.inf)


class LevelPlanner(Law[Belief]):
    """Turns each belief into one switch of a constant push, at the least cost (see `cost.py`).

    Its prediction includes our own PI, and it also steers the load to that PI's reference. Pushes
    are in volts.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._size = self._hold = 0.0  # of the ringing in the last belief; of each level, in s
        self._latency = Latency()
        self._planned_at: float | None = None  # of the last switch, until it is seen to land
        self.forget()

    def configure(self, config: Config) -> None:
        self.block, self.pi, self.prior = (
            config.power_controller,
            config.pi_regulator,
            prior_model(config),
        )
        self._block = 2 * self.prior.half_period() / constants.BLOCKS_PER_PERIOD

    def forget(self) -> None:
        self.last, self.resting, self._trimmed_until = _NO_PUSH, True, -math.inf

    def plan(self, belief: Belief) -> Push:
        config, model, t = self.block, belief.model, belief.time
        kept, half = self._wanted_drive(belief), model.half_period()
        away = belief.reference - belief.rigid if config.centring else 0.0
        away = away if math.isfinite(away) else 0.0
        size = swing_size(model, belief.ringing(kept))
        news, self._size = size > constants.NEWS * self._size, size
        turn = -math.inf if news else self.last.start + constants.SHORTEST_HOLD * self._hold
        trip, lag = self._learn_latency(belief, half)
        soonest = t + trip
        floor = constants.SURE_AMPLITUDE * belief.uncertainty + config.quiet_amplitude
        self.resting = max(size, abs(away) / 4) < floor * (constants.WAKE if self.resting else 1)
        if self.resting:
            start, self.last = max(soonest, self.last.start + self._hold), _NO_PUSH
            return Push(start, trim=self._trim(belief, start))
        if self.last.start > soonest and not news:
            return (
                self.last
            )  # that switch is still to come, and planning past it would pile them up
        # A cost to go that counts on switches sooner than the link allows would never settle.
        quickest = constants.REPORT * half + self._block + trip + lag
        self._hold, self._planned_at = max(constants.HOLD * half, quickest), t
        belief, target, weights = self._aim(belief, away)
        self.last = self._best_switch(belief, target, kept, weights, max(soonest, turn), lag)
        return self.last

    def _wanted_drive(self, belief: Belief) -> float:
        """The part of the input, beyond the dead zone, that the pushes must not oppose."""
        return 0.0

    def _aim(self, belief: Belief, away: float) -> tuple[Belief, float, Value]:
        """The belief to plan on, the target of its rigid part, and the cost's matrix."""
        stride = 2 * self.pi.reference_speed * belief.model.half_period()
        weights = cost_weights(belief.model, self.block.damping_fraction, self.block.centring)
        return belief, belief.rigid + min(max(away, -stride), stride), weights

    def _trim(self, belief: Belief, start: float) -> float:
        """As the pushes end, the step of the PI's integral that puts it inside the dead zone."""
        net, margin = (
            belief.base - belief.model.offset,
            constants.REST_MARGIN * belief.model.friction,
        )
        trim = min(max(0.0, -margin - net), margin - net)
        # The base does not show a trim until that has been applied.
        if not (trim and belief.time > self._trimmed_until):
            return 0.0
        self._trimmed_until = start + (start - belief.time)
        return trim

    def _learn_latency(self, belief: Belief, half: float) -> tuple[float, float]:
        landed, last, tolerance = belief.time - belief.push_age, self.last, constants.LATE * half
        arrived = abs(belief.push - last.size) < constants.SWITCH * abs(last.size)
        if arrived and self._planned_at is not None and landed > last.start - tolerance:
            self._latency.see(last.start - self._planned_at, landed - self._planned_at)
            self._planned_at = None
        # A filter that is told the coil's own voltage does not see the delay on the way to it.
        unseen = max(self.prior.delay - belief.model.delay, 0.0)
        trip, lag = self._latency.fit(self.block.lead, unseen, tolerance)
        return min(trip, max(self.block.lead, 2 * half)), min(lag, max(unseen, half))

    def _best_switch(
        self,
        belief: Belief,
        target: float,
        kept: float,
        weights: Value,
        earliest: float,
        lag: float,
    ) -> Push:
        """Roll the present push forward, and switch where cost so far plus cost to go is least."""
        config, model, t = self.block, belief.model, belief.time
        half, kp, ki = model.half_period(), self.pi.kp, self.pi.ki
        K, P = cost_to_go(model, kp, weights, self._hold)

        pending = self.last.start + lag if self.last.start + lag > t - half / 4 else math.inf
        dt, rest = half / constants.STEPS, model.at_rest(kept)
        steps = math.ceil(max(constants.LONGEST_WAIT * half, earliest + lag - t) / dt) + 1
        z, q, push, y = belief.rigid, belief.modes, belief.push, belief.reading
        steady = belief.base - kp * (target - y)  # the base input, less its proportional part
        rows = []
        for step in range(steps):
            if t + (step + 0.5) * dt >= pending:
                push = self.last.size
            y = z + sum(mode.real for mode in q)
            steady += ki * (target - y) * dt
            z, q, _ = model.advance(z, q, [steady + kp * (target - y) + push], dt)
            swing = [mode - still for mode, still in zip(q, rest, strict=True)]
            rows.append([z - target, *(x.real for x in swing), *(x.imag for x in swing), steady])
        states, steadies = np.array(rows)[:, :-1], np.array(rows)[:, -1]
        times = t + dt * np.arange(1, steps + 1) - lag
        cost = np.cumsum(((states @ weights[:-1, :-1]) * states).sum(axis=1)) * dt + (
            (states @ P) * states
        ).sum(axis=1)
        best = int(np.where(times >= earliest, cost, np.inf).argmin())

        drive = float(kept - K @ states[best])
        net = float(steadies[best] - model.offset)
        size = drive + math.copysign(model.friction, drive - kp * states[best, 0]) - net
        size = min(max(size, -config.max_voltage), config.max_voltage)
        start = float(times[best])
        return Push(start, size, expiry=start + (VALIDITY + 0.5) * half)


class PlugInPlanner(LevelPlanner):
    """The planner under someone else's PI, which it does not predict and which holds the load."""

    def configure(self, config: Config) -> None:
        super().configure(config)
        self.pi = dataclasses.replace(self.pi, kp=0.0, ki=0.0)
        self.block, self._command = dataclasses.replace(self.block, centring=0.0), config.command

    def _wanted_drive(self, belief: Belief) -> float:
        return float(belief.model.dead_zone(belief.base - belief.model.offset))

    def _aim(self, belief: Belief, away: float) -> tuple[Belief, float, Value]:
        belief, target, weights = super()._aim(belief, away)
        if self._command not in ("", "speed"):
            return belief, target, weights
        # The input may be a speed, so the rigid part to be steered is the pushes' travel.
        weights[0, 0] = (
            constants.TRAVEL_WEIGHT[self._command == "speed"] * travel_worth(belief.model) ** 2
        )
        travel = dataclasses.replace(belief.model, gain=1.0, leak=0.0, feedthrough=0.0)
        return dataclasses.replace(belief, model=travel, rigid=0.0), 0.0, weights

    def _trim(self, belief: Belief, start: float) -> float:
        return 0.0
