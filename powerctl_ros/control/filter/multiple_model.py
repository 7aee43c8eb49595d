"""The rig's multiple-model estimator: cubature Kalman filters that run as one batch.

They share the model in model.py, and differ in their process noise and in the gain that they
suppose. Each is scored by the likelihood of its innovations. docs/method.md has the equations.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import constants
from ..inputs import InputHistory
from ..model import Model, Value
from .averaging import Block

# A filter's state. After these come Re q, Im q, log frequency and share, for each mode.
Z, OFFSET, FRICTION, DELAY, GAIN, HOME, _MODES = range(7)
CALM, RESTLESS, DRIFTING, DEAF, MIRROR = range(5)  # the kinds of filter, in their order


@dataclass(frozen=True)
class Bounds:
    """What a filter may come to believe. `push` is the largest push."""

    omega_min: float
    omega_max: float
    friction: float
    delay: float
    delay_error: float
    push: float


class MultipleModel:
    """For each row of starting `frequencies`, one filter of each of the `kinds`.

    A mode's residue is that of `prior`, times the gain, times its share. The modes from
    `known` on are new: their share starts at 0, and is taken from the first mode's.
    """

    def __init__(
        self,
        prior: Model,
        bounds: Bounds,
        frequencies: Sequence[Sequence[float]],
        frequency_error: float,
        known: int,
        kinds: Sequence[constants.Hypothesis],
    ) -> None:
        self.prior, self._bounds, self._input_gain = prior, bounds, prior.input_gain()
        m = len(prior.poles)
        self._re, self._im, self._log_omega, self._share = (
            slice(_MODES + k * m, _MODES + (k + 1) * m) for k in range(4)
        )
        self._kinds = len(kinds)
        rows = np.tile(kinds, (len(frequencies), 1))
        self._drifts, (least_gain, gain, most_gain, self._log_prior_penalty) = (
            rows[:, :2],
            rows[:, 2:].T,
        )
        count, self.weights = len(rows), prior.weights()
        self.x, spread = np.zeros((2, count, _MODES + 4 * m))
        self.x[:, :HOME] = 0.0, prior.offset, prior.friction, prior.delay, 1.0
        self.x[:, GAIN] = gain
        self.x[:, self._log_omega] = np.log(np.repeat(frequencies, len(kinds), axis=0))
        self.x[:, self._share] = np.arange(m) < known
        spread[:, OFFSET] = constants.OFFSET_SPREAD * bounds.push
        spread[:, FRICTION] = constants.FRICTION_SPREAD * min(prior.friction, bounds.friction)
        spread[:, DELAY] = bounds.delay_error
        spread[:, GAIN] = constants.GAIN_SPREAD * np.abs(gain) + 1e-6
        spread[:, self._log_omega] = frequency_error
        spread[:, self._share] = constants.SHARE_SPREAD[0]
        spread[:, FRICTION] += 1e-9 * bounds.push  # a covariance must stay positive definite
        self.P = spread[:, None] ** 2 * np.eye(_MODES + 4 * m)
        for new in range(known, m):
            trade = np.zeros(_MODES + 4 * m)
            trade[self._share][[0, new]] = -1.0, 1.0
            self.P += constants.SHARE_SPREAD[1] ** 2 * np.outer(trade, trade)
        self._least, self._most = np.full_like(self.x, -np.inf), np.full_like(self.x, np.inf)
        for index, least, most in (
            (FRICTION, 0.0, max(bounds.friction, prior.friction)),
            (DELAY, 0.0, bounds.delay),
            (GAIN, least_gain, most_gain),
            (self._log_omega.start, math.log(bounds.omega_min), math.log(2 * bounds.omega_max)),
        ):
            self._least[:, index], self._most[:, index] = least, most
        self.steady_input = prior.offset  # the input's recent mean
        self.mean_nis = np.ones(count)  # mean normalised squared innovation
        self._roughness = np.zeros(count)  # how much of the time pushes raise the NIS
        self.score = np.zeros(count)  # minus twice the recent log-likelihood

    def start_from(self, z: float, q: Value, error: float) -> None:
        """Set the motion, to within `error`. `q` may have a row for each filter."""
        self.x[:, Z], self.x[:, self._re], self.x[:, self._im] = z, np.real(q), np.imag(q)
        self.x[:, HOME] = z
        for index in (Z, HOME, *range(self._re.start, self._im.stop)):
            self.P[:, index, index] = error**2

    def likeliest(self) -> tuple[float, int]:
        """The best score, with its log prior, and the index of the filter that has it."""
        scores = self.score + self._log_prior_penalty
        member = int(scores.argmin())
        return float(scores[member]), member

    def discount_untested(self) -> None:
        """Without pushes, a filter that supposes another gain leads only by chance; undo that."""
        scores = self.score.reshape(-1, self._kinds)
        np.maximum(scores[:, DEAF:], scores[:, :1], out=scores[:, DEAF:])

    def kind(self, member: int) -> int:
        """The place of that filter's hypothesis in `kinds`."""
        return member % self._kinds

    def steady(self, member: int) -> int:
        """That filter, or its calm twin if it is restless and so could follow any signal."""
        return member - RESTLESS if self.kind(member) == RESTLESS else member

    def state(self, member: int) -> tuple[Model, float, list[complex]]:
        """The model, z and q that one filter believes."""
        return self._unpack(self.x[member].tolist())

    def motion_error(self, member: int) -> float:
        """The standard error of the modes' amplitude.

        A dead zone does not describe friction that breaks away. Where the NIS rises under pushes, a
        small push does more harm than good, so the error of such a push is added.
        """
        calm = self.P[self.steady(member)]
        own, shared = calm.diagonal().tolist(), calm[OFFSET, self._im].tolist()
        # An unknown offset moves the point about which a mode rings, and not the ringing.
        rows = zip(own[self._im], shared, self.weights, strict=True)
        variance = max(weight**2 * abs(a - b**2 / own[OFFSET]) for a, b, weight in rows)
        rough = constants.ROUGHNESS * self._roughness[member] * self.x[member, FRICTION]
        return math.sqrt(variance) + float(rough) * self._input_gain

    def frequency_error(self, member: int) -> float:
        """The relative standard error of the least known frequency."""
        return math.sqrt(self.P[member].diagonal()[self._log_omega].max())

    def frequency_scatter(self) -> float:
        """The relative spread of the first frequency among the filters, by their likelihood."""
        weights = np.exp((self.score.min() - self.score) / 2)
        logs = self.x[:, self._log_omega.start]
        return math.sqrt(weights @ (logs - logs[self.score.argmin()]) ** 2 / weights.sum())

    def update(self, block: Block, inputs: InputHistory, noise: float, is_partial: bool) -> None:
        """Advance every filter through `block`, and correct it by the block's mean."""
        span, (count, n) = block.end - block.start, self.x.shape
        turned = span * self.prior.poles[0].imag
        self._add_process_noise(turned, inputs.value, noise, is_partial)

        # The cubature rule: 2n points, each a whole model, pass through the block.
        root = np.linalg.cholesky(self.P).transpose(1, 0, 2) * math.sqrt(n)
        points = np.empty((n + 1, count, 2 * n))
        points[:n] = self.x.T[:, :, None] + np.concatenate([root, -root], axis=2)
        model, z, q = self._unpack(points[:n])
        dt = span / constants.SUBSTEPS
        edges = np.add.outer(block.start + dt * np.arange(constants.SUBSTEPS + 1), -model.delay)
        means = inputs.means(edges)
        points[Z], q, points[n] = model.advance(z, q, means, dt)
        for k, mode in enumerate(q):
            points[self._re.start + k], points[self._im.start + k] = mode.real, mode.imag
        points = points.transpose(1, 0, 2)
        mean = points.sum(axis=2) / (2 * n)
        points = points - mean[:, :, None]
        joint = points @ points.transpose(0, 2, 1) / (2 * n)  # of the state and the reading

        if not math.isnan(block.mean):
            error = block.mean - mean[:, n]
            joint[:, n, n] += block.variance
            nis = error**2 / joint[:, n, n]
            self._judge(np.minimum(nis, constants.KNOCK), joint[:, n, n], turned)
            if nis.max() > constants.KNOCK:
                self._admit_knock(joint, np.where(nis > constants.KNOCK, error**2, 0.0))
            gain = joint[:, n] / joint[:, n, n, None]
            mean += gain * error[:, None]
            joint -= gain[:, :, None] * joint[:, None, n]
        self.x, self.P = (
            np.minimum(np.maximum(mean[:, :n], self._least), self._most),
            joint[:, :n, :n],
        )

    def _unpack(self, x: Value) -> tuple[Model, Value, list[Value]]:
        prior, gain = self.prior, x[GAIN]
        omegas = [math.e**log for log in x[self._log_omega]]
        model = Model(
            [pole.real + 1j * omega for pole, omega in zip(prior.poles, omegas, strict=True)],
            [b * (gain * share) for b, share in zip(prior.residues, x[self._share], strict=True)],
            prior.gain * gain,
            prior.leak,
            prior.feedthrough * gain,
            x[DELAY],
            x[OFFSET],
            x[FRICTION],
            prior.coupling
            / prior.poles[0].imag ** 2
            * omegas[0] ** 2,  # a stiffer spring pulls more
            x[HOME],
        )
        return model, x[Z], [a + 1j * b for a, b in zip(x[self._re], x[self._im], strict=True)]

    def _add_process_noise(self, turned: float, u: float, noise: float, is_partial: bool) -> None:
        # Plain floats: for a handful of filters they beat arrays.
        prior, fading = self.prior, min(turned / math.tau, 1.0)
        floor, friction = (constants.NOISE_DRIFT * noise) ** 2, prior.friction
        learns = bool(friction and self._bounds.friction)
        untold = is_partial * (constants.UNTOLD_DRIFT / self._input_gain) ** 2
        # Without friction a steady input, such as a joint's position, stirs nothing.
        self.steady_input += min(turned / constants.STEADYING, 1.0) * (u - self.steady_input)
        rest = prior.at_rest(0.0 if friction else self.steady_input - prior.offset)
        drifts, filters = [], zip(self.x.tolist(), self._drifts.tolist(), strict=True)
        for k, (x, (mode_noise, frequency_noise)) in enumerate(filters):
            net = abs(u - (x[OFFSET] if friction else self.steady_input))
            moved = constants.MODEL_DRIFT * self._input_gain / 2 * max(net - x[FRICTION], 0.0)
            if moved:
                rough = min(max(self.mean_nis[k] - 1.0, 0.0), 1.0)
                self._roughness[k] += fading * (rough - self._roughness[k])
            rigid, edge = moved**2 + floor / 3, constants.FRICTION_DRIFT**2 * (net**2 + friction**2)
            modes = zip(x[self._re], x[self._im], rest, strict=True)
            powers = [abs(complex(a, b) - still) ** 2 for a, b, still in modes]
            speeds = [mode_noise**2 * power + floor for power in powers]
            slips = [constants.SLIP * speed for speed in speeds]
            # Nothing is learnt from a still load.
            heard = [power / (power + (constants.AUDIBLE * noise) ** 2) for power in powers]
            learnt = [
                d**2 * share for d in (frequency_noise, constants.SHARE_DRIFT) for share in heard
            ]
            offset = edge + untold * max(powers)
            drifts.append([rigid, offset, edge * learns, 0.0, 0.0, rigid, *slips, *speeds, *learnt])
        variances = np.einsum("kii->ki", self.P)
        variances += turned * np.array(drifts) + 1e-9 * variances

    def _judge(self, nis: Value, variance: Value, turned: float) -> None:
        fading = min(turned / (math.tau * constants.MEMORY), 1.0)
        self.mean_nis += fading * (np.minimum(nis, constants.MOST_NIS) - self.mean_nis)
        self.score += nis + np.log(variance) - fading * self.score

    def _admit_knock(self, joint: Value, knock: Value) -> None:
        """Something has struck the modes, about as hard as the error of the reading says."""
        if not self.prior.friction:  # which would hold the rigid part still
            joint[:, Z, Z] += knock
        for k in range(len(self.prior.poles)):
            re, im = self._re.start + k, self._im.start + k
            for row, column in ((re, re), (re, -1), (-1, re), (-1, -1)):
                joint[:, row, column] += knock
            joint[:, re, re] += knock * constants.KNOCK_SIZE**2
            joint[:, im, im] += (
                knock * (constants.KNOCK_SIZE * constants.BLOCKS_PER_PERIOD / math.tau) ** 2
            )
