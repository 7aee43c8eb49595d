"""`powerctl run` beside the bare relay, in many short alternating runs, as the machine drifts."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .tables import table

ROUNDS, DURATION = 9, "4"
POWERCTL = [sys.executable, "-m", "powerctl_ros.cli"]
FIGURES = {
    "latency_p50_s": ("Latency, median (us)", 1e6),
    "latency_p99_s": ("Latency, 99 % (us)", 1e6),
    "latency_p999_s": ("Latency, 99.9 % (us)", 1e6),
    "cpu_fraction": ("CPU (% of a core)", 100),
    "samples_per_second": ("Samples per second", 1),
}


def figures_of(*command: object) -> dict[str, Any]:
    return json.loads(subprocess.run([*map(str, command)], capture_output=True, check=True).stdout)


def measure(folder: Path) -> str:
    relay, run = (
        [sys.executable, "-m", "benchmarks.relay", DURATION],
        [*POWERCTL, "run", "--json", "--duration", DURATION],
    )
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as scratch:
            commands = (relay, run, [*relay, "raw"], [*run, "--record", f"{scratch}/bag"])
            rounds.append([figures_of(*command) for command in commands])
    rows = []
    for key, (label, scale) in FIGURES.items():
        found = np.array([[run[key] * scale for run in runs] for runs in rounds])
        floor, own, raw, taped = (f"{value:.0f}" for value in np.median(found, axis=0))
        to_floor, to_raw = (f"{np.median(found[:, 1] / found[:, peer]):.2f}" for peer in (0, 2))
        rows.append((label, own, floor, to_floor, raw, to_raw, taped))
    return table(
        ("", "Ours", "Bare relay", "Ratio", "Relay of raw bytes", "Ratio", "Ours, recording"), rows
    )
