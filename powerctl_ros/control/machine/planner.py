"""The `predictive` law on a machine: a model-predictive controller whose pushes are ramps.

With v the push, and z[k] each mode's demand (see expectation.py), it minimises the sum over the
horizon's knots of

    sum(weight[k] |z[k]|^2) + effort (v^2 + (v' / omega)^2) + TRAVEL_WEIGHT (omega travel)^2,

where z[k]' = pole[k] z[k] + u' and travel' = v. The input u is the push plus the foreseen command.
"""

import math

import numpy as np
from scipy import optimize

from powerctl_ros.config import Config
from powerctl_ros.config.schema import DriveConfig

from ..law import Law, Push, Ramps
from ..model import Array, Value
from ..signals import Belief
from . import constants
from .drive_model import ceiling_of
from .expectation import Expectation, expectation_of
from .mixer import push_slew


class RampPlanner(Law[Belief]):
    """Turns each belief into a period of ramps, in pieces that a drive can follow.

    Unless the input is known to be no speed, the pushes sum to zero, so that the machine ends
    where it would have.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._ceiling, self.resting = ceiling_of(config), True

    def configure(self, config: Config) -> None:
        self.block, self._command = config.power_controller, config.command
        self._steepest = push_slew(config) or math.inf

    def forget(self) -> None:
        self.resting = True

    def plan(self, belief: Belief) -> Push | Ramps:
        config, expected = self.block, expectation_of(belief)
        top = self._ceiling.at(belief.base, config.max_voltage)
        stands = abs(belief.base) < constants.SLIGHT * config.max_voltage
        returns = self._command == "speed" or (stands and not self._command)
        astray = returns * math.tau * belief.model.poles[0].imag * abs(belief.travel) / 2
        size = max(expected.size, expected.gain * max(abs(belief.push), astray))
        # A small ramp does no harm, so they go on for longer. The last must end near zero.
        floor = constants.SURE * belief.uncertainty + config.quiet_amplitude
        self.resting = size < floor / (1 if self.resting else 2)
        if self.resting:
            return Push(belief.time + config.lead)
        step = math.tau / belief.model.poles[0].imag / constants.KNOTS
        count = constants.KNOTS * constants.HORIZON
        bases = _foresee(belief, config.drive, step * np.arange(count + 1))
        cost = self._cost(belief, expected, bases, step, returns)
        best = _least_within(cost, *self._bounds(belief, bases, step, top))
        planned = [0.0] if best is None else best[: constants.KNOTS].tolist()
        return Ramps(step, (belief.push, *planned))

    def _cost(
        self, belief: Belief, expected: Expectation, bases: Array, step: float, returns: bool
    ) -> Value:
        """The quadratic cost's matrix, on the vector (the pushes at the knots, 1)."""
        count, fraction = len(bases) - 1, self.block.damping_fraction
        omega, one, knots = belief.model.poles[0].imag, np.eye(count + 1)[-1], np.arange(count)
        pushes = _pushes(belief, count)
        slopes, late = (
            np.diff(pushes, axis=0) / step,
            np.where(knots < count - 1, 1, constants.ENDING),
        )
        # For x -> x - u, the weight (1 - f) / f^2 makes the best push remove the share f.
        effort = constants.EFFORT * max(1 - fraction, 0.01) / fraction**2
        terms = [(pushes[1:], effort * late), (slopes / omega, effort)]
        if returns:
            travel = np.cumsum(pushes[1:] + pushes[:-1], axis=0) * step / 2 + belief.travel * one
            terms.append((omega * travel, constants.TRAVEL_WEIGHT * late))
        # Where the command's slope changes, the modes' rest moves, and they are left swinging.
        bends = np.diff(np.diff(bases) / step, prepend=belief.slope)
        for pole, demand, weight in zip(belief.model.poles, *expected[:2], strict=True):
            turn = np.exp(pole * step)
            carried = np.tril(turn ** abs(knots[:, None] - knots))
            free = turn ** (knots + 1) * demand + carried @ bends * turn / pole
            terms.append(
                (carried @ slopes * (turn - 1) / pole + np.outer(free, one), weight * late)
            )
        return sum(((rows.conj().T * weights) @ rows).real for rows, weights in terms)

    def _bounds(
        self, belief: Belief, bases: Array, step: float, top: float
    ) -> tuple[Value, Value, Value]:
        """(rows, low, high) of the pushes and their slopes. None takes the input beyond `top`."""
        pushes, slew = _pushes(belief, len(bases) - 1), self.block.drive.slew or math.inf
        steepest, slopes = self._steepest, np.diff(bases) / step
        # A push that is too large already, as after a live change, must still be able to come back.
        easing = abs(belief.push) - min(slew, steepest) * step / 2 * np.arange(1, len(bases))
        limits = np.maximum(min(self.block.max_voltage, belief.allowed or math.inf), easing)
        most = np.maximum(top, abs(bases[1:]))
        low = np.maximum(-limits, -most - bases[1:]), np.maximum(-slew - slopes, -steepest)
        high = np.minimum(limits, most - bases[1:]), np.minimum(slew - slopes, steepest)
        rows = np.vstack([pushes[1:], np.diff(pushes, axis=0) / step])
        return rows, np.concatenate(low), np.concatenate(high)


def _pushes(belief: Belief, count: int) -> Value:
    """The push now and at each knot, as a matrix on (the pushes at the knots, 1)."""
    pushes = np.eye(count + 1, k=-1)
    pushes[0, -1] = belief.push
    return pushes


def _foresee(belief: Belief, drive: DriveConfig, times: Array) -> Array:
    """Predict the command: it keeps its slope up to the drive's limit, or to zero speed."""
    slew, most = drive.slew or math.inf, drive.command_max or math.inf
    bases = belief.base + min(max(belief.slope, -slew), slew) * times
    if drive.command == "speed" and belief.base * belief.slope < 0:
        bases[bases * belief.base < 0] = 0.0
    return np.clip(bases, -most, most)


def _least_within(cost: Value, rows: Value, low: Value, high: Value) -> Value | None:
    """The v = (x, 1) with the least v' cost v, for which low <= rows v <= high. None if none is.

    As a problem of least distance, after Lawson and Hanson (1974), chapter 23.
    """
    inverse = np.linalg.inv(np.linalg.cholesky(cost[:-1, :-1])).T
    free = np.append(-inverse @ (inverse.T @ cost[:-1, -1]), 1.0)
    G = np.vstack([rows[:, :-1], -rows[:, :-1]]) @ inverse
    h = np.concatenate([low - rows @ free, rows @ free - high])
    if h.max() <= 0.0:
        return free
    sizes = np.linalg.norm(G, axis=1)
    G, h = (G / sizes[:, None])[np.isfinite(h)], (h / sizes)[np.isfinite(h)]
    E, f = np.vstack([G.T, h / h.max()]), np.eye(len(free))[-1]
    rest = E @ optimize.lsq_linear(E, f, (0, np.inf), method="bvls").x - f
    if rest[-1] > -1e-9:
        return None
    return free - np.append(inverse @ rest[:-1] * h.max() / rest[-1], 0.0)
