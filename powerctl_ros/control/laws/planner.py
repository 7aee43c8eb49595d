"""The `predictive` law: its levels or ramps are those that minimise one quadratic cost."""

import dataclasses
import math

import numpy as np

from powerctl_ros.config import Config

from .. import constants
from ..drive_model import Ceiling
from ..model import Value
from ..prior import prior_model
from ..signals import Belief
from ..yielding import give_way
from .cost import cost_to_go, cost_weights
from .latency import Latency
from .law import NO_PUSH, VALIDITY, Push, Ramps
from .ramps import plan_ramps


class Planner:
    """Turns each belief into one switch of a level, or into a period of ramps.

    A belief with a reference comes from under our own PI. The planner then foresees the PI, and
    also steers the load home. Without one, whatever else moves the machine is left alone, and the
    pushes sum to zero, so that a machine that is driven by speed ends where it would have.
    """

    def __init__(self, config: Config) -> None:
        self.configure(config)
        self._size = 0.0  # of the ringing in the last belief
        self._hold, self._trimmed_until = 0.0, -math.inf
        self._latency, self._ceiling = Latency(), Ceiling(config)
        self._planned_at: float | None = None  # of the last switch, until it is seen to land
        self.last, self.resting = NO_PUSH, True

    def configure(self, config: Config) -> None:
        """Take new live parameters."""
        self.config, self.pi = config.power_controller, config.pi_regulator
        self.prior, self._command = prior_model(config), config.command
        self._block = 2 * self.prior.half_period() / constants.BLOCKS_PER_PERIOD

    def _stop(self, belief: Belief, start: float) -> Push:
        """End the push, and trim the PI so that its input lies inside the dead zone."""
        net = belief.base - belief.model.offset
        margin = constants.REST_MARGIN * belief.model.friction
        trim = min(max(0.0, -margin - net), margin - net)
        # The base does not show a trim until that has been applied.
        usable = belief.reference is not None and belief.time > self._trimmed_until
        self.last, self.resting = NO_PUSH, True
        if not (usable and trim):
            return Push(start)
        self._trimmed_until = start + (start - belief.time)
        return Push(start, trim=trim)

    def forget(self) -> None:
        """Learn that the push was taken to zero."""
        self.last, self.resting, self._trimmed_until = NO_PUSH, True, -math.inf

    def plan(self, belief: Belief, from_extremum: bool = False) -> Push | Ramps:
        """What to push next."""
        config, model, t = self.config, belief.model, belief.time
        ours = belief.reference is not None
        # Another controller's push beyond the dead zone is a move that the user wants.
        kept = 0.0 if ours else model.dead_zone(belief.base - model.offset)
        rest = model.at_rest(kept, belief.slope)
        ringing = [mode - still for mode, still in zip(belief.modes, rest, strict=True)]
        half = model.half_period()
        away = 0.0
        if belief.reference is not None and config.centring:
            away = belief.reference - belief.rigid
        astray = abs(away) / 4
        fraction = config.damping_fraction * (constants.CAUTION if from_extremum else 1.0)
        ramps = config.plans_ramps and not (ours or from_extremum)
        give_way()
        weights = cost_weights(model, fraction, config.centring * ours, ramps)
        top = self._ceiling.at(belief.base, config.max_voltage)
        if homes := not ours and self._command in ("", "speed"):
            worth = model.reach() / 2 * model.poles[0].imag  # of a unit of travel, as a swing
            stands = ramps and abs(belief.base) < constants.STANDING * config.max_voltage
            weights[0, 0] = constants.HOMING[self._command == "speed" or stands] * worth**2
            astray = constants.PARKING * worth * abs(belief.travel)
        give_way()
        sizes = [weight * abs(mode) for weight, mode in zip(model.weights(), ringing, strict=True)]
        news, self._size = max(sizes) > constants.NEWS * self._size, max(sizes)
        turn = -math.inf if news else self.last.start + constants.SHORTEST_HOLD * self._hold
        give_way()
        trip, lag = self._learn_latency(belief, half)
        soonest = t + trip
        floor = constants.SURE_AMPLITUDE * belief.uncertainty + config.quiet_amplitude
        give_way()
        if ramps:
            # A small ramp does no harm, so they go on for longer. The last must end near zero.
            floor *= 1 if self.resting else constants.SLEEP
            sizes.append(model.reach() * abs(belief.push))
        elif self.resting:
            floor *= constants.WAKE
        self.resting = max(*sizes, astray) < floor
        if self.resting:
            return self._stop(belief, max(soonest, self.last.start + self._hold))
        if ramps:
            return plan_ramps(belief, ringing, weights, config, top)
        if self._waits(soonest) and not news:
            return self.last
        give_way()
        if homes:
            # The rigid part to be steered is the pushes' travel.
            travel = dataclasses.replace(model, gain=1.0, leak=0.0, feedthrough=0.0)
            belief, target = dataclasses.replace(belief, model=travel, rigid=belief.travel), 0.0
        else:
            stride = 2 * self.pi.reference_speed * half
            target = belief.rigid + min(max(away, -stride), stride)
        # A cost to go that counts on switches sooner than the link allows would never settle.
        quickest = constants.REPORT * half + self._block + trip + lag
        self._hold, self._planned_at = max(constants.HOLD * half, quickest), t
        self.last = self._best_switch(belief, target, kept, weights, max(soonest, turn), lag)
        return self.last

    def _waits(self, soonest: float) -> bool:
        """Whether the last switch is still to come. Planning past it would pile them up."""
        return self.last.start > soonest

    def _learn_latency(self, belief: Belief, half: float) -> tuple[float, float]:
        landed, last, tolerance = belief.time - belief.push_age, self.last, constants.LATE * half
        arrived = abs(belief.push - last.size) < constants.SWITCH * abs(last.size)
        if arrived and self._planned_at is not None and landed > last.start - tolerance:
            self._latency.see(last.start - self._planned_at, landed - self._planned_at)
            self._planned_at = None
        # A filter that is told the coil's own voltage does not see the delay on the way to it.
        unseen = max(self.prior.delay - belief.model.delay, 0.0)
        trip, lag = self._latency.fit(self.config.lead, unseen, tolerance)
        return min(trip, max(self.config.lead, 2 * half)), min(lag, max(unseen, half))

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
        config, model, t = self.config, belief.model, belief.time
        ours = belief.reference is not None
        half = model.half_period()
        kp, ki = (self.pi.kp, self.pi.ki) if ours else (0.0, 0.0)
        K, P = cost_to_go(model, kp, weights, self._hold)

        pending = self.last.start + lag if self.last.start + lag > t - half / 4 else math.inf
        dt, rest = half / constants.STEPS, model.at_rest(kept, belief.slope)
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
        give_way()
        states, steadies = np.array(rows)[:, :-1], np.array(rows)[:, -1]
        times = t + dt * np.arange(1, steps + 1) - lag
        cost = np.cumsum(((states @ weights[:-1, :-1]) * states).sum(axis=1)) * dt + (
            (states @ P) * states
        ).sum(axis=1)
        give_way()
        best = int(np.where(times >= earliest, cost, np.inf).argmin())

        drive = float(kept - K @ states[best])
        net = float(steadies[best] - model.offset)
        size = drive + math.copysign(model.friction, drive - kp * states[best, 0]) - net
        size = min(max(size, -config.max_voltage), config.max_voltage)
        start = float(times[best])
        return Push(start, size, expiry=start + (VALIDITY + 0.5) * half)
