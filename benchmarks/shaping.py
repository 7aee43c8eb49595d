"""Shaping, damping, both, and a continuous LQG, on each machine's standard move."""

import dataclasses
import itertools
from collections.abc import Callable
from pathlib import Path

import control
import numpy as np

from powerctl_ros.commissioning.machine.model import MachineModel
from powerctl_ros.commissioning.machine.trials import machine_config
from powerctl_ros.config import load_config
from powerctl_ros.control import Damper
from powerctl_ros.control.laws.planner import cost_weights
from powerctl_ros.control.shaping import Shaper, shaper_for
from powerctl_ros.simulation.machine import Machine
from support.machines import commissioned

from .tables import in_parallel, table, verdict

NAMES = ("crane", "double", "joint", "mast")
WAYS = ("ZV", "ZVD", "EI", "damping", "ZVD and damping", "LQG")
AFTER = 3.0  # periods after the plain move has ended; the longest shaper has ended by then
Step = Callable[[float, float, float], float]


def _lqg(machine: MachineModel, dt: float, limit: float) -> Step:
    """On the same model, cost and limit, with a command at every sample."""
    model = machine.dynamics()
    poles, residues, lag = np.diag(model.poles), np.array(model.residues), round(model.delay / dt)
    n = 2 * len(poles) + 1
    A = np.zeros((n, n))
    A[0, 0], A[1:, 1:] = (
        -model.leak,
        np.block([[poles.real, -poles.imag], [poles.imag, poles.real]]),
    )
    B, C = (
        np.r_[model.gain, residues.real, residues.imag],
        np.r_[1.0, [1.0] * len(poles), [0.0] * len(poles)],
    )
    plant = control.c2d(control.ss(A, B[:, None], C, 0), dt)
    A, B, weights = plant.A, plant.B[:, 0], cost_weights(model, 0.74, 0.0)
    K = control.dlqr(A, B[:, None], weights[:n, :n] + 1e-12 * np.eye(n), weights[n, n])[0][0]
    drift = (0.02 * model.reach() * limit) ** 2 * dt * model.poles[0].imag
    L = control.dlqe(A, np.eye(n), C[None], drift * np.eye(n), machine.noise**2)[0][:, 0]
    x, line, zero = np.zeros(n), [0.0] * (lag + 1), []

    def step(t: float, reading: float, command: float) -> float:
        nonlocal x
        zero[:] = zero or [reading]
        ahead = x
        for u in line[1:]:
            ahead = A @ ahead + B * u
        rest = model.at_rest(command)
        push = float(
            np.clip(-K @ (ahead - np.r_[ahead[0], np.real(rest), np.imag(rest)]), -limit, limit)
        )
        line[:] = [*line[1:], command + push]
        x = A @ x + B * line[0] + L * (reading - zero[0] - C @ x - model.feedthrough * line[0])
        return push

    return step


def _ringing(machine: Machine, shaper: Shaper, step: Step) -> float:
    """The move is commanded through the same input as the push."""
    (distance, duration), period = machine.move, 1 / machine.frequencies[0]
    reading = machine.reset()
    while machine.time < duration + (1 + AFTER) * period:
        share = (machine.time - period) / duration
        moving = distance / duration * (0 <= share < 1)
        shaper.add(
            machine.time, moving if machine.input_unit == "m/s" else distance * np.clip(share, 0, 1)
        )
        command = shaper.at(machine.time)
        reading = machine.step(command + step(machine.time, reading, command), limited=False)
    return machine.amplitude


def _row(name: str, factor: float) -> list[float]:
    machine, model, _ = commissioned(name)
    wrong = tuple(factor * hz for hz in model.model.frequencies)
    model = dataclasses.replace(model, model=dataclasses.replace(model.model, frequencies=wrong))
    config = machine_config(model, load_config(), machine.limit, 0.74)

    def left(way: str) -> float:
        shaper = Shaper(shaper_for(model.dynamics(), way.split()[0].lower()))
        if way == "LQG":
            return _ringing(machine, shaper, _lqg(model, machine.dt, machine.limit))
        return _ringing(
            machine, shaper, Damper(config).step if "damping" in way else lambda *_: 0.0
        )

    plain = left("nothing")
    return [left(way) / plain for way in WAYS]


def measure(folder: Path) -> str:
    cases = list(itertools.product(NAMES, (1.0, 0.8, 1.2)))
    rows = [
        (
            f"`{name}`",
            f"{factor:g}",
            *(f"{share:.1%}" for share in shares),
            verdict(shares[1] <= 0.05) if factor == 1 else "",
        )
        for (name, factor), shares in zip(cases, in_parallel(_row, cases), strict=True)
    ]
    return table(("Machine", "Model's frequency", *WAYS, ""), rows)
