"""The `predictive` law on a machine: a model-predictive controller whose pushes are ramps."""

import math

import numpy as np
from scipy import optimize
from scipy.linalg import expm

from powerctl_ros.config import Config
from powerctl_ros.config.schema import DriveConfig, PowerControllerConfig

from .. import constants
from ..cost import cost_weights, regulator, sampled, swing_size, travel_worth
from ..law import Law, Push, Ramps
from ..model import Array, Model, Value
from ..signals import Belief
from .drive_model import ceiling_of


class RampPlanner(Law):
    """Turns each belief into a period of ramps, in pieces that a drive can follow.

    Whatever else moves the machine is left alone. Unless the input is known to be no speed, the
    pushes sum to zero, so that the machine ends where it would have.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._ceiling, self.resting = ceiling_of(config), True

    def configure(self, config: Config) -> None:
        self.config, self._command = config.power_controller, config.command

    def forget(self) -> None:
        self.resting = True

    def plan(self, belief: Belief) -> Push | Ramps:
        config, model, astray = self.config, belief.model, 0.0
        # Another controller's push beyond the dead zone is a move that the user wants.
        ringing = belief.ringing(model.dead_zone(belief.base - model.offset))
        weights = cost_weights(model, config.damping_fraction, 0.0, ramps=True)
        top = self._ceiling.at(belief.base, config.max_voltage)
        if self._command in ("", "speed"):
            worth, stands = (
                travel_worth(model),
                abs(belief.base) < constants.STANDING * config.max_voltage,
            )
            weights[0, 0] = constants.HOMING[self._command == "speed" or stands] * worth**2
            astray = constants.PARKING * worth * abs(belief.travel)
        # A small ramp does no harm, so they go on for longer. The last must end near zero.
        floor = constants.SURE_AMPLITUDE * belief.uncertainty + config.quiet_amplitude
        floor *= 1 if self.resting else constants.SLEEP
        size = max(swing_size(model, ringing), model.reach() * abs(belief.push), astray)
        self.resting = size < floor
        if self.resting:
            return Push(belief.time + config.lead)
        return _best_ramps(belief, ringing, weights, config, top)


def _best_ramps(
    belief: Belief,
    ringing: list[complex],
    weights: Value,
    config: PowerControllerConfig,
    top: float,
) -> Ramps:
    """The ramps of least cost within the limits. `weights` is on (travel, Re q, Im q, push).

    No push takes the input beyond `top`.
    The input is the push's slope r, and each mode counts as its swing s about the push's rest:

        travel' = push,    s' = pole s + (residue / pole) r,    push' = r
    """
    model, drive, limit = belief.model, config.drive, config.max_voltage
    period = math.tau / model.poles[0].imag
    fastest = max(pole.imag for pole in model.poles)
    count = min(round(constants.KNOTS * period * fastest / math.pi), constants.MOST_KNOTS)
    hold, slew = period / count, drive.slew or math.inf
    stage, across = _one_piece(model, weights, hold)
    bases = _foresee(belief, drive, hold * np.arange(count + 2))
    slopes = np.diff(bases) / hold
    # Where the command's slope changes, the modes' rest moves, and they are left swinging.
    jolts = np.outer(np.diff(slopes, prepend=belief.slope), model.at_rest(0.0, -1.0))
    jolts = np.pad(np.hstack([jolts.real, jolts.imag]), ((0, 0), (1, 1)))

    # Each state is a matrix on (the slopes, 1).
    swing = np.subtract(ringing, model.at_rest(belief.push))
    unit, cost, pushes = np.eye(count + 1), np.zeros((count + 1, count + 1)), []
    x = np.outer([belief.travel, *swing.real, *swing.imag, belief.push] + jolts[0], unit[-1])
    for k in range(count):
        x = np.vstack([x, unit[k]])
        cost += x.T @ stage @ x
        x = across @ x + np.outer(jolts[k + 1], unit[-1])
        pushes.append(x[-1])
    cost += x.T @ regulator(model, stage, across, hold)[1] @ x
    # A push that is too large already, as after a live change, must still be able to come back.
    limits = np.maximum(limit, abs(belief.push) * (slew < math.inf))
    most = np.maximum(top, abs(bases[1:-1]))
    low = np.concatenate([np.maximum(-limits, -most - bases[1:-1]), -slew - slopes[:-1]])
    high = np.concatenate([np.minimum(limits, most - bases[1:-1]), slew - slopes[:-1]])
    best = _least_within(cost, np.vstack([pushes, unit[:-1]]), low, high)
    planned = [0.0] if best is None else np.clip(pushes @ best, -limit, limit).tolist()
    return Ramps(hold, (belief.push, *planned))


def _one_piece(model: Model, weights: Value, hold: float) -> tuple[Value, Value]:
    """`sampled`, for the state (travel, Re s, Im s, push, r)."""
    poles, stirs = np.diag(model.poles), np.array(model.at_rest(-1.0))
    weights = np.pad(weights, (0, 1))
    weights[-2, -2] *= constants.RAMP_EFFORT / constants.EFFORT
    weights[-1, -1] = constants.SMOOTHNESS * weights[-2, -2] / model.poles[0].imag ** 2
    rates = np.zeros_like(weights)
    rates[1:-2, 1:-2] = np.block([[poles.real, -poles.imag], [poles.imag, poles.real]])
    rates[0, -2], rates[1:-2, -1], rates[-2, -1] = 1.0, [*stirs.real, *stirs.imag], 1.0
    return sampled(expm(rates * hold / constants.STEPS), weights, hold)


def _foresee(belief: Belief, drive: DriveConfig, times: Array) -> Array:
    """The command keeps its slope, up to the drive's limit. A speed that falls ends at zero."""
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
