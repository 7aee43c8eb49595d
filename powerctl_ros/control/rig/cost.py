"""The coil's quadratic cost, and the regulator that minimises it."""

import dataclasses
import math

import numpy as np

from .. import constants
from ..model import Model, Value


def cost_weights(model: Model, damping_fraction: float, centring: float) -> Value:
    """The cost's matrix, on (z, Re q, Im q, push).

    Most of the weight is on the sum of the modes. A periodic force appears as a mode with no input
    gain, and that term lets another mode cancel it. The rest is on each mode by itself, with more
    on those whose input gain is low.
    """
    each, m = np.array(model.weights()), len(model.poles)
    own, main = (1 - constants.TOGETHER) * each**2, model.input_gain()
    for k, input_gain in enumerate(model.input_gains()):
        harder = main * input_gain / (input_gain**2 + (constants.UNREACHABLE * main) ** 2)
        own[k] *= max(harder, 1.0) ** constants.STUBBORN
    modal = constants.TOGETHER * np.outer(each, each) + np.diag(own)
    weights = np.zeros((2 * m + 2, 2 * m + 2))
    weights[0, 0] = constants.CENTRING * centring
    weights[1 : 1 + m, 1 : 1 + m] = weights[1 + m : -1, 1 + m : -1] = modal
    # For x -> x - u, the weight (1 - f) / f^2 makes the best push remove the share f.
    effort = max(1 - damping_fraction, 0.01) / damping_fraction**2
    weights[-1, -1] = constants.EFFORT * effort * main**2
    return weights


def swing_size(model: Model, ringing: list[complex]) -> float:
    """The largest amplitude among the modes, each times its weight."""
    return max(weight * abs(mode) for weight, mode in zip(model.weights(), ringing, strict=True))


def travel_worth(model: Model) -> float:
    """The swing that counts as much as one unit of the pushes' integral."""
    return float(model.input_gain() / 2 * model.poles[0].imag)


def cost_to_go(model: Model, kp: float, weights: Value, hold: float) -> tuple[Value, Value]:
    """The sampled-data LQR of the sliding model under u = push - kp y, for pushes held `hold` s.

    The state is (z, Re q, Im q). `weights` is the cost's matrix, with the push last.
    Returns (K, P): the best push is -K x, and all the cost from then on is x' P x.
    """
    m, dt = len(model.poles), hold / constants.STEPS
    unit = np.eye(2 * m + 2)
    sliding = dataclasses.replace(model, offset=0.0, friction=0.0, home=0.0)
    z, q = unit[0], list(unit[1 : 1 + m] + 1j * unit[1 + m : -1])
    reading = sliding.advance(z, q, [0.0], dt)[2]
    z, q, _ = sliding.advance(z, q, [unit[-1] - kp * reading], dt)
    step = np.vstack([z, np.real(q), np.imag(q), unit[-1]])
    return _regulator(model, *_sampled(step, weights, hold), hold)


def _sampled(step: Value, weights: Value, hold: float) -> tuple[Value, Value]:
    """The cost of one hold as a matrix, and the map across it. The input is the state's last.

    `step` advances the state by one of the `STEPS` of a hold.
    """
    path, dt = [np.eye(len(step))], hold / constants.STEPS
    for _ in range(constants.STEPS):
        path.append(step @ path[-1])
    states = np.array(path)
    costs = states.transpose(0, 2, 1) @ weights @ states
    return (costs.sum(axis=0) - (costs[0] + costs[-1]) / 2) * dt, path[-1][:-1]


def _regulator(model: Model, stage: Value, across: Value, hold: float) -> tuple[Value, Value]:
    """(K, P) of the sampled problem, over the horizon."""
    P = np.zeros((len(across), len(across)))
    for _ in range(math.ceil(constants.HORIZON * math.tau / min(np.imag(model.poles)) / hold)):
        S = stage + across.T @ P @ across
        K = S[-1, :-1] / S[-1, -1]
        P = S[:-1, :-1] - K[:, None] * S[-1, :-1]
    return K, P
