"""Least-squares fits of a growing or decaying sine on a sloping bias, to blocks of samples."""

import math
from dataclasses import dataclass

import numpy as np

from ..model import Array

SAME = 0.04  # relative difference within which two frequencies count as one
STEEPEST = 0.35  # largest |growth rate| / omega that still counts as an oscillation


@dataclass(frozen=True, slots=True)
class SineFit:
    """y = bias + slope t + Re(phasor exp((growth + j omega) t)), with t = 0 at the chosen time.

    `size` is the oscillation's amplitude averaged over the window. `size_error` and
    `omega_error` are standard errors per unit of noise on a sample. `scatter` is the residual
    expressed as such noise, and `rms_error` the rms residual of the blocks.
    """

    omega: float
    growth: float
    bias: float
    phasor: complex
    size: float
    size_error: float
    omega_error: float
    scatter: float
    rms_error: float


def fit_amplitudes(blocks: Array, at: float, omega: float, slope: bool = True) -> SineFit | None:
    """The linear fit of a steady sine at a known frequency. None if the blocks are too few."""
    return _fit(blocks, at, omega, 0.0, 0, 4 if slope else 3)


def fit_sine(blocks: Array, at: float, omega: float, growth: float, steps: int) -> SineFit | None:
    """The full fit, by at most `steps` Gauss-Newton steps from `omega` and `growth`."""
    return _fit(blocks, at, omega, growth, steps, 4)


def _fit(
    blocks: Array, at: float, omega: float, growth: float, steps: int, terms: int
) -> SineFit | None:
    times, values, counts, spreads = blocks
    freedom = len(times) - terms - (2 if steps else 0)
    if freedom < 2:
        return None
    t, level, scale = times - at, float(values[-1]), omega
    weight = np.sqrt(counts)
    target = (values - level) * weight
    # Rows: cosine, sine, bias, slope; then the derivatives by growth rate and by frequency.
    rows = np.empty((6, len(t)))
    rows[2], rows[3] = weight, weight * t * scale
    linear = rows[:terms]
    omega_error, squares = 0.0, math.inf
    try:
        for step in range(steps + 1):
            pole = complex(growth, omega)
            # The second factor is what averaging over a block does to the sine.
            wave = np.exp(pole * t) * (weight + weight * spreads * (pole * pole / 2))
            rows[0], rows[1] = wave.real, -wave.imag
            inverse = np.linalg.inv(linear @ linear.T)
            theta = inverse @ (linear @ target)
            residual = target - theta @ linear
            phasor = complex(theta[0], theta[1])
            # Once a step has hardly helped, further ones will not.
            squares, before = float(residual @ residual), squares
            if step == steps or abs(phasor) < 1e-150 or before >= squares > 0.99 * before:
                break
            turn = wave * t * (scale * phasor / abs(phasor))
            rows[4], rows[5] = turn.real, -turn.imag
            full = np.linalg.inv(rows @ rows.T)
            faster, higher = (full[4:] @ (rows @ residual) * (scale / abs(phasor))).tolist()
            omega_error = math.sqrt(abs(full[5, 5])) * scale / abs(phasor)
            if math.hypot(faster, higher) < 1e-5 * omega:
                break
            reach = 1.5 / float(t[-1] - t[0])
            growth += min(max(faster, -reach), reach)
            omega += min(max(higher, -reach), reach)
            if not abs(growth) < 1.5 * STEEPEST * omega:
                return None
    except np.linalg.LinAlgError:
        return None
    total = float(weight @ weight)
    envelope = math.sqrt(float(np.vdot(wave, wave).real) / total)
    return SineFit(
        omega=omega,
        growth=growth,
        bias=level + float(theta[2]),
        phasor=phasor,
        size=abs(phasor) * envelope,
        size_error=envelope * math.sqrt(abs(inverse[0, 0] + inverse[1, 1]) / 2),
        omega_error=omega_error,
        scatter=math.sqrt(squares / freedom),
        rms_error=math.sqrt(squares / total),
    )


def fit_beating(blocks: Array, omega: float, growth: float) -> tuple[float, float, float]:
    """(size, scatter, rms error) of a sine at `omega` whose phasor may drift along a line.

    That takes in what pushes do to one mode, but not a second mode or a wrong frequency.
    """
    times, values, counts, _ = blocks
    angles = omega * (times - times.mean())
    weight = np.sqrt(counts)
    envelope = weight * np.exp(angles * (growth / omega))
    cosine, sine = envelope * np.cos(angles), envelope * np.sin(angles)
    rows = np.array([cosine, sine, cosine * angles, sine * angles, weight, weight * angles])
    target = (values - values[-1]) * weight
    theta = np.linalg.solve(rows @ rows.T + 1e-9 * np.eye(6), rows @ target)
    wave, residual = theta[:4] @ rows[:4], target - theta @ rows
    squares, total = float(residual @ residual), float(counts.sum())
    size = math.sqrt(2 * float(wave @ wave) / total)
    return size, math.sqrt(squares / max(len(times) - 6, 1)), math.sqrt(squares / total)


def best_frequency(blocks: Array, at: float, candidates: Array, periods: float) -> float | None:
    """The candidate whose steady sine explains most of its own last `periods` periods."""
    times, values, counts, _ = blocks
    t = times - at
    candidates = candidates[candidates * -t[0] >= 0.9 * periods * math.tau]
    if len(candidates) == 0:
        return None
    angles = np.outer(candidates, t)
    weight = (angles >= -periods * math.tau) * np.sqrt(counts)
    parts = (1.0, angles, np.cos(angles), np.sin(angles), values - values[-1])
    columns = np.stack([weight * part for part in parts], axis=1)
    gram = columns @ columns.transpose(0, 2, 1)
    # Eliminate one column at a time; the last diagonal entry is then the residual.
    remaining = []
    for _ in range(4):
        pivot = gram[:, :1, :1] + 1e-9
        gram = gram[:, 1:, 1:] - gram[:, 1:, :1] * gram[:, :1, 1:] / pivot
        remaining.append(gram[:, -1, -1])
    enough = (np.count_nonzero(weight, axis=1) >= 8) & (remaining[1] > 0)
    unexplained = np.where(enough, remaining[3] / np.where(enough, remaining[1], 1.0), 1.0)
    best = int(unexplained.argmin())
    return float(candidates[best]) if unexplained[best] < 0.6 else None
