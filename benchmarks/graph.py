"""`powerctl run` beside the bare relay, in five alternating runs, as the machine drifts.

A ratio is the median of the rounds' own. The last column is how late a loop wakes that only sleeps.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from .tables import table, verdict

ROUNDS, DURATION, RATE = 5, 4, 2000
# The label, the scale, and the target of the ratio. The tails are mostly the host's, and have none.
FIGURES = {
    "latency_p50_s": ("Latency, median (µs)", 1e6, 0.75),
    "latency_p99_s": ("Latency, 99 % (µs)", 1e6, None),
    "latency_p999_s": ("Latency, 99.9 % (µs)", 1e6, None),
    "cpu_fraction": ("CPU (% of a core)", 100, 1.0),
}


def _figures_of(*words: object) -> dict[str, Any]:
    command = [sys.executable, "-m", *map(str, words)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def _sleeping() -> dict[str, Any]:
    began, cpu, late = time.monotonic(), time.process_time(), []
    for due in (began + n / RATE for n in range(1, DURATION * RATE)):
        time.sleep(max(due - time.monotonic(), 0.0))
        late.append(time.monotonic() - due)
    load = (time.process_time() - cpu) / DURATION
    return dict(zip(FIGURES, [*np.percentile(late, (50, 99, 99.9)), load], strict=True))


def measure(folder: Path) -> str:
    relay = ["benchmarks.relay", DURATION]
    run = ["powerctl_ros.cli", "run", "--json", f"--duration={DURATION}"]
    run += ["--scenario=release_frictionless"]
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as scratch:
            commands = (run, relay, [*relay, "raw"], [*run, "--record", f"{scratch}/bag"])
            rounds.append([*(_figures_of(*command) for command in commands), _sleeping()])
    rows = []
    for key, (label, scale, most) in FIGURES.items():
        found = np.array([[each[key] * scale for each in runs] for runs in rounds])
        ours, bare, *others = (f"{value:.0f}" for value in np.median(found, axis=0))
        ratio = np.median(found[:, 0] / found[:, 1])
        rows.append(
            (label, ours, bare, f"{ratio:.2f}", verdict(ratio <= most) if most else "", *others)
        )
    others = ["Relay of raw bytes", "Ours, recording", "Sleeping loop"]
    return table(("", "Ours", "Bare relay", "Ratio", "", *others), rows)
