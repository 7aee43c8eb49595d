"""The default, the paper's law and peers, with no guard, on `release` and on the same rigs.

Settling counts from switch-on at 2.5 s. Effort is the integral of the squared voltage beyond the
holding voltage. The time-delay law of examples/own_law.py, the notch and the LQG know the nominal
rig, and are tuned by grid search on other rigs.
"""

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from powerctl_ros.config import load_config
from powerctl_ros.config.schema import ESTIMATORS
from powerctl_ros.control import ControlLoop
from powerctl_ros.runs.trace import Trace
from powerctl_ros.simulation.plant import Plant
from powerctl_ros.simulation.scenarios import draw_rig

from .peer_controllers import Lqg, NotchedPi
from .tables import in_parallel, mm, table

PEERS = {"PI with a notch": NotchedPi, "LQG at 2 kHz": Lqg}
DEFAULT, TIME_DELAY = "the default", "time delay at 2 kHz"
GRIDS = {name: peer.GRID for name, peer in PEERS.items()} | {
    TIME_DELAY: tuple(
        itertools.product((2.4, 5.0, 6.0, 7.0, 8.0, 10.0, 14.0), (0.25, 0.33, 0.42, 0.5))
    )
}
FAMILY, DURATION = 10, 12.0
SWITCH_ON = 2.5
RELEASE = {"power_controller.start_time": SWITCH_ON}
# The peers are tuned on rigs that the table does not use.
TUNING = [RELEASE, *(draw_rig(seed) for seed in range(1000, 1004))]


def run(contender: tuple[Any, ...], overrides: dict[str, Any]) -> dict[str, Any]:
    """`contender` is a default, an estimator for the paper's law, or a peer and its settings."""
    name, *settings = contender
    peer = PEERS[name](*settings) if name in PEERS else None
    ours: dict[str, Any] = {"power_controller.enabled": peer is None}
    if name in ESTIMATORS:
        ours |= {"estimator.method": name, "power_controller.law": "delayed"}
    if name == TIME_DELAY:
        gain, periods = settings
        ours |= {
            "power_controller.law": "examples.own_law:TimeDelay",
            "power_controller.gain": gain,
            "power_controller.law_parameters": [periods],
        }
    config = load_config(None, overrides | ours)
    plant, loop, trace = Plant(config.plant_sim), ControlLoop(config), Trace(2000.0)
    start, messages, touched = config.power_controller.start_time, 0, False
    for n in range(round(DURATION / plant.dt)):
        t, y = n * plant.dt, plant.measure()
        loop.regulator.reference = reference = plant.reference or config.pi_regulator.reference
        if peer and t >= start:
            voltage, messages = min(max(peer(y, reference), 0.0), 10.0), messages + 1
        else:
            out = loop.step(t, y)
            sends = t >= start if name == TIME_DELAY else out.scheduled is not None
            voltage, messages = out.voltage, messages + sends
        trace.add(t, y, plant.position, voltage, (voltage - plant.rest_voltage) * (t >= start))
        plant.advance(voltage)
        touched = touched or plant.rig.on_stop
    found = trace.figures()
    settled = found["settling_time_s"]
    return {
        "residual": found["residual_amplitude_m"],
        "settling": math.inf if settled is None else settled,
        "effort": found["effort_v2s"],
        "messages": messages,
        "touched": touched,
        "amplitude": trace.amplitude(),
    }


def tuned(name: str, *fixed: str) -> tuple[Any, ...]:
    """The grid point with the least geometric mean of the residual."""
    grid = [(name, *fixed, *point) for point in GRIDS[name]]
    results = in_parallel(run, itertools.product(grid, TUNING))
    scores = np.log([max(result["residual"], 5e-6) for result in results]).reshape(len(grid), -1)
    return grid[int(scores.mean(axis=1).argmin())]


def measure(folder: Path) -> str:
    contenders = [*zip((DEFAULT, *ESTIMATORS)), *map(tuned, (TIME_DELAY, *PEERS))]
    cases = [RELEASE, *map(draw_rig, range(FAMILY))]
    results = in_parallel(run, itertools.product(contenders, cases))
    rows, curves = [], {}
    for index, (name, *settings) in enumerate(contenders):
        label = f"{name} + delayed" if name in ESTIMATORS else name
        if settings:
            print(f"{name}: tuned to {settings}\n")
        release, *family = results[index * len(cases) : (index + 1) * len(cases)]
        settling = "never" if math.isinf(release["settling"]) else f"{release['settling']:.2f}"
        median = mm(float(np.median([result["residual"] for result in family])))
        stops = sum(result["touched"] for result in family)
        figures = settling, mm(release["residual"]), f"{release['effort']:.2f}", release["messages"]
        rows.append((label, *figures, median, stops))
        curves[label] = release["amplitude"]
    _plot(curves, folder / "closed_loop.png")
    headings = ("`release`", "Settling (s)", "Residual (mm)", "Effort (V^2 s)", "Messages")
    return table((*headings, "Family median (mm)", "Stops met"), rows)


def _plot(curves: dict[str, tuple[np.ndarray, np.ndarray]], path: Path) -> None:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for label in ("gradient + delayed", DEFAULT, TIME_DELAY, *PEERS):
        time, amplitude = curves[label]
        axes.semilogy(time, amplitude * 1e3, label=label)
    axes.axvline(SWITCH_ON, color="grey", linestyle=":")
    axes.set(
        xlabel="Time (s)",
        ylabel="Amplitude (mm)",
        title="release, switched on at 2.5 s",
        ylim=(5e-4, 5),
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="center right")
    figure.savefig(path, dpi=100)
