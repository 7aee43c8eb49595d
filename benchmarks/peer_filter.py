"""The default's filter on filterpy, and its planner's regulator on python-control."""

import contextlib
from collections.abc import Iterator
from unittest import mock

import control
import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from scipy.linalg import expm

from powerctl_ros.control import constants
from powerctl_ros.control.filter.averaging import Block, InputHistory
from powerctl_ros.control.filter.bank import Bank
from powerctl_ros.control.laws import planner
from powerctl_ros.control.model import Model


def _update(bank: Bank, block: Block, inputs: InputHistory, noise: float) -> None:
    """One library filter for each of the bank's. An extra state carries the block's mean."""
    span, n = block.end - block.start, bank.x.shape[1]
    turned, edges = span * bank.prior.poles[0].imag, np.linspace(*block[:2], constants.SUBSTEPS + 1)
    bank._add_process_noise(turned, inputs, noise)

    def advance(x: np.ndarray, dt: float) -> np.ndarray:
        model, z, q = bank._unpack(x[:n].tolist())
        z, q, reading = model.advance(z, q, inputs.means(edges - model.delay).tolist(), dt)
        x = x.copy()
        x[0], x[bank._re], x[bank._im], x[n] = z, np.real(q), np.imag(q), reading
        return x

    points = MerweScaledSigmaPoints(n + 1, 1.0, 0.0, -1.0)
    peer = UnscentedKalmanFilter(
        n + 1, 1, span / constants.SUBSTEPS, lambda x: x[n:], advance, points
    )
    peer.Q, peer.R = np.zeros((n + 1, n + 1)), np.array([[block.variance]])
    errors, variances = np.zeros((2, len(bank.x)))
    for k in range(len(bank.x)):
        peer.x, peer.P = np.append(bank.x[k], 0.0), np.pad(bank.P[k], (0, 1))
        peer.P[n, n] = 1e-30
        peer.predict()
        peer.update(np.array([block.mean]))
        bank.x[k], bank.P[k] = np.clip(peer.x[:n], bank._least[k], bank._most[k]), peer.P[:n, :n]
        errors[k], variances[k] = peer.y[0], peer.S[0, 0]
    bank._judge(np.minimum(errors**2 / variances, constants.KNOCK), variances, turned)


def _cost_to_go(
    model: Model, kp: float, weights: np.ndarray, hold: float
) -> tuple[np.ndarray, ...]:
    m, poles, residues = len(model.poles), np.diag(model.poles), np.array(model.residues)
    n = 2 * m + 1
    A = np.zeros((n + 1, n + 1))
    A[0, 0], A[1:n, 1:n] = (
        -model.leak,
        np.block([[poles.real, -poles.imag], [poles.imag, poles.real]]),
    )
    drive = np.r_[-kp, model.coupling - kp, [-kp] * (m - 1), [0.0] * m, 1.0]
    A[:n] += np.outer(np.r_[model.gain, residues.real, residues.imag], drive)
    van_loan = expm(hold * np.block([[-A.T, weights], [0 * A, A]]))
    step = van_loan[n + 1 :, n + 1 :]
    stage = step.T @ van_loan[: n + 1, n + 1 :]
    stage = (stage + stage.T) / 2
    K, P, _ = control.dlqr(step[:n, :n], step[:n, n:], stage[:n, :n], stage[n:, n:], stage[:n, n:])
    return K[0], P


@contextlib.contextmanager
def on_libraries() -> Iterator[None]:
    """Within this, `ControlLoop` is the peer."""
    with (
        mock.patch.object(Bank, "update", _update),
        mock.patch.object(planner, "cost_to_go", _cost_to_go),
    ):
        yield
