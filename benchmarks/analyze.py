"""`analyze` on a 10-minute table at 2 kHz, beside the first release from this clone's history."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from support import ROOT

from .graph import POWERCTL
from .tables import table, verdict

RELEASE = "26f0ddb"


def unpack(release: str, folder: Path) -> None:
    """The source of a release, from this clone's history."""
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)


def _cost(source: Path, file: Path) -> tuple[float, float]:
    """Seconds, and MB at the peak."""
    began, command = time.monotonic(), [*POWERCTL, "analyze", file, "--json"]
    with subprocess.Popen(
        command, cwd=source, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.monotonic() - began, usage.ru_maxrss / 1e3


def measure(folder: Path) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        file, t = Path(scratch, "long.csv"), np.arange(1_200_000) / 2000
        y = 0.01 + 0.002 * np.exp(-t / 300) * np.cos(16.33 * t)
        y += np.random.default_rng(0).normal(0, 1e-5, len(t))
        np.savetxt(file, np.array([t, y]).T, "%.7f", ",", header="time,position", comments="")
        unpack(RELEASE, Path(scratch))
        (ours, memory), (theirs, their_memory) = _cost(ROOT, file), _cost(Path(scratch), file)
    rows = [
        ("Time (s)", f"{ours:.1f}", f"{theirs:.1f}", verdict(ours <= theirs / 2)),
        ("Peak memory (MB)", f"{memory:.0f}", f"{their_memory:.0f}", verdict(memory <= 300)),
    ]
    return table(("", "Ours", RELEASE, ""), rows)
