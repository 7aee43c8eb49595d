"""`powerctl run` beside the bare relay, in alternating runs."""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from .tables import table

ROUNDS, DURATION = 5, "6"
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
    relay, ours, recording = [], [], []
    run = [*POWERCTL, "run", "--json", "--duration", DURATION]
    for _ in range(ROUNDS):
        relay.append(figures_of(sys.executable, "-m", "benchmarks.relay", DURATION))
        ours.append(figures_of(*run))
        with tempfile.TemporaryDirectory() as scratch:
            recording.append(figures_of(*run, "--record", f"{scratch}/bag"))
    rows = []
    for key, (label, scale) in FIGURES.items():
        floor, own, taped = (
            statistics.median(run[key] for run in runs) * scale for runs in (relay, ours, recording)
        )
        rows.append((label, f"{floor:.0f}", f"{own:.0f}", f"{own / floor:.2f}", f"{taped:.0f}"))
    return table(("", "Bare relay", "Ours", "Ratio", "Ours, recording"), rows)
