"""The planner's first-order hold: a period of pushes, in pieces that a drive can follow."""

import math

import numpy as np
from scipy.linalg import expm

from powerctl_ros.config.schema import DriveConfig, PowerControllerConfig

from .. import constants
from ..model import Array, Model, Value
from ..signals import Belief
from .cost import least_within, regulator, sampled
from .law import Ramps


def plan_ramps(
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
    best = least_within(cost, np.vstack([pushes, unit[:-1]]), low, high)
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
