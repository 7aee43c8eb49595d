"""The per-sample path and the simulator, each beside a peer built on a library."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import control
import numpy as np

from powerctl_ros.analysis.simulation import simulate
from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.control.observer import Observer
from powerctl_ros.simulation.rig import Mechanics
from support.signals import sine

from .peer_estimators import Ekf, PadasipGradient
from .tables import table

DURATION, SAMPLES = 8.0, 16_000


def best_of(count: int, action: Callable[[], object]) -> float:
    def once() -> float:
        began = time.process_time()
        action()
        return time.process_time() - began

    return min(once() for _ in range(count))


def step_time(preset: str, peer: type | None = None) -> float:
    """Seconds per step on a steady sine, so that every fit and the law keep running."""
    config, (t, y, _) = load_config(preset), sine(periods=30, noise=1e-5)
    samples = list(zip(t.tolist(), y.tolist(), strict=True))

    def feed() -> None:
        loop = ControlLoop(config)
        if peer:
            loop.observer = Observer(config.estimator, peer)
        for sample in samples:
            loop.step(*sample)

    return best_of(5, feed) / len(samples)


def python_control(tolerance: float) -> np.ndarray:
    """`release` under a continuous PI. A solver cannot stick, so friction is a steep tanh."""
    m = Mechanics()

    def rates(_t, x, _u, _params):
        w, z, dz, y, dy, integral = x.tolist()
        u = min(max(140 * (0.0105 - y) + integral + 4.0339, 0.0), 10.0)
        force = m.gain * w + m.coupling * (y - z) + m.drag * dy - m.actuator_damping * dz
        force -= m.weight + m.friction * math.tanh(dz / 1e-6)
        load = m.stiffness * (z - y) + m.load_damping * (dz - dy)
        return [(u - w) / m.coil_lag, dz, force, dy, load, 170 * (0.0105 - y)]

    return control.input_output_response(
        control.nlsys(rates, lambda _t, x, _u, _params: x[3], states=6, inputs=0, outputs=1),
        np.arange(SAMPLES) / 2000,
        initial_state=[4.0339, 0.0105, 0, 0.0127, 0, 0],
        solve_ivp_method="LSODA",
        solve_ivp_kwargs={"rtol": tolerance, "atol": tolerance * 1e-3},
    ).outputs


def measure(folder: Path) -> str:
    rows = []
    for preset, peer, name in (
        ("default", Ekf, "filterpy's EKF"),
        ("paper", PadasipGradient, "padasip's LMS"),
    ):
        ours, theirs = step_time(preset), step_time(preset, peer)
        label = f"`ControlLoop.step`, {preset}.yaml, beside the loop on {name}"
        rows.append(
            (label, f"{ours * 1e6:.1f} us", f"{theirs * 1e6:.1f} us", f"{ours / theirs:.2f}")
        )

    truth = []
    alone = {
        "plant_sim.duration": DURATION,
        "plant_sim.noise": 0,
        "power_controller.enabled": False,
    }
    simulate(load_config("paper", alone), on_step=lambda rig, *_: truth.append(rig.plant.position))
    exact = python_control(1e-10)
    our_error = float(np.abs(exact - truth).max())
    # The loosest tolerance at which the peer is as close to its own converged answer as we are.
    tolerance = next(
        10.0**-n
        for n in range(2, 10)
        if np.abs(python_control(10.0**-n) - exact).max() <= our_error
    )
    config = load_config(None, {"plant_sim.duration": DURATION})
    ours, theirs = (
        best_of(5, lambda: simulate(config)),
        best_of(5, lambda: python_control(tolerance)),
    )
    label = f"{DURATION:g} s of closed loop, beside python-control with PI alone"
    rows.append((label, f"{ours * 1e3:.0f} ms", f"{theirs * 1e3:.0f} ms", f"{ours / theirs:.2f}"))
    note = (
        f"Both simulators are within {our_error * 1e3:.2f} mm of the converged solution (LSODA, "
        f"rtol {tolerance:g})."
    )
    return table(("", "Ours", "Peer", "Ratio"), rows) + f"\n{note}\n"
