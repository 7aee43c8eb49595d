"""`powerctl run` beside the bare relay, in many short alternating runs, as the machine drifts."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .tables import table, verdict

ROUNDS, DURATION = 5, "4"
RATES = (2000, 2500, 3000, 4000, 5000, 6000, 8000, 10_000, 14_000, 20_000)
POWERCTL = [sys.executable, "-m", "powerctl_ros.cli"]
FIGURES = {
    "latency_p50_s": ("Latency, median (us)", 1e6, 0.75),
    "latency_p99_s": ("Latency, 99 % (us)", 1e6, 1.0),
    "latency_p999_s": ("Latency, 99.9 % (us)", 1e6, 1.5),
    "cpu_fraction": ("CPU (% of a core)", 100, 1.0),
}


def figures_of(*command: object) -> dict[str, Any]:
    return json.loads(subprocess.run([*map(str, command)], capture_output=True, check=True).stdout)


def measure(folder: Path) -> str:
    relay, run = (
        [sys.executable, "-m", "benchmarks.relay", DURATION],
        [*POWERCTL, "run", "--json", "--duration", DURATION, "--scenario=release_frictionless"],
    )
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as scratch:
            commands = (relay, run, [*relay, "raw"], [*run, "--record", f"{scratch}/bag"])
            rounds.append([figures_of(*command) for command in commands])
    rows = []
    for key, (label, scale, most) in FIGURES.items():
        found = np.array([[run[key] * scale for run in runs] for runs in rounds])
        floor, own, raw, taped = (f"{value:.0f}" for value in np.median(found, axis=0))
        to_floor, to_raw = (f"{np.median(found[:, 1] / found[:, peer]):.2f}" for peer in (0, 2))
        rows.append(
            (label, own, floor, to_floor, verdict(float(to_floor) <= most), raw, to_raw, taped)
        )
    headings = (
        "",
        "Ours",
        "Bare relay",
        "Ratio",
        "",
        "Relay of raw bytes",
        "Ratio",
        "Ours, recording",
    )
    ours = _highest_rate(lambda rate: [*run, f"--set=plant_sim.sample_rate={rate}"])
    theirs = _highest_rate(lambda rate: [*relay, "objects", rate])
    return (
        f"{table(headings, rows)}\nHighest rate held: ours {ours} Hz, the bare relay {theirs} Hz.\n"
    )


def _highest_rate(command: Callable[[int], list[object]]) -> int:
    """The last of `RATES` at which 98 % of the samples are sent and answered in time."""
    held = 0
    for rate in RATES:
        try:
            if figures_of(*command(rate))["samples_per_second"] < 0.98 * rate:
                break
        except subprocess.CalledProcessError:
            break
        held = rate
    return held
