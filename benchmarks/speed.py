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
from powerctl_ros.control.tracker import Tracker
from powerctl_ros.simulation.plant import Plant
from powerctl_ros.simulation.rig import Mechanics

from .peer_estimators import PadasipGradient
from .peer_filter import on_libraries
from .tables import table, verdict

DURATION, SAMPLES = 8.0, 16_000


def best_of(count: int, action: Callable[[], object]) -> float:
    def once() -> float:
        began = time.process_time()
        action()
        return time.process_time() - began

    return min(once() for _ in range(count))


def step_time(preset: str, peer: type | None = None) -> float:
    """Seconds per step in closed loop, with a knock every 2 s, so that the damper keeps acting."""
    config = load_config(preset)

    def run() -> float:
        plant, loop, spent = Plant(config.plant_sim), ControlLoop(config), 0.0
        if peer:
            loop.observer.tracker = Tracker(config.estimator, peer)
        for n in range(SAMPLES):
            plant.rig.load_speed += 0.001 * (n % 4000 > 3980)
            t, y = n * plant.dt, plant.measure()
            began = time.perf_counter()
            voltage = loop.step(t, y).voltage
            spent += time.perf_counter() - began
            plant.advance(voltage)
        return spent

    return min(run() for _ in range(3)) / SAMPLES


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
    with on_libraries():
        library = step_time("default")
    steps = (
        ("default.yaml, beside filterpy and python-control", step_time("default"), library, 1 / 3),
        (
            "paper.yaml, beside padasip's LMS",
            step_time("paper"),
            step_time("paper", PadasipGradient),
            1,
        ),
    )
    rows = [
        (
            f"`ControlLoop.step`, {label}",
            f"{ours * 1e6:.1f} us",
            f"{theirs * 1e6:.1f} us",
            f"{ours / theirs:.2f}",
            verdict(ours / theirs <= most),
        )
        for label, ours, theirs, most in steps
    ]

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
    rows.append(
        (
            label,
            f"{ours * 1e3:.0f} ms",
            f"{theirs * 1e3:.0f} ms",
            f"{ours / theirs:.2f}",
            verdict(ours / theirs <= 0.5),
        )
    )
    note = (
        f"Both simulators are within {our_error * 1e3:.2f} mm of the converged solution (LSODA, "
        f"rtol {tolerance:g})."
    )
    return table(("", "Ours", "Peer", "Ratio", ""), rows) + f"\n{note}\n"
