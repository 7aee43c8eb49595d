"""The power controller on one machine and the fast loop on another."""

import json
import os
import shutil
import tempfile
import time
from pathlib import Path

from support.processes import Processes, executable

from .graph import POWERCTL
from .tables import mm, table
from .wire import Wire

SEEDS = range(5)


def split_run(label: str, seed: int, *, cut: bool = False, stream: bool = False) -> tuple[str, ...]:
    """With `stream`, the far side also takes every measurement, as a remote 2 kHz loop would."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        Wire(0.04, 0.0 if stream else 0.05) as wire,
        Processes(Path(scratch)) as started,
    ):
        # The far machine's wall clock is set three hours back.
        skewed = ["DONT_FAKE_MONOTONIC=1", "faketime", "-f", "-3h"]
        started.start(*wire.inside(1), *skewed, *executable("power_controller"))
        if stream:
            started.start(
                *wire.inside(1), *executable("estimator"), "--ros-args", "-r", "extremum:=unused"
            )
        run = started.start(
            *wire.inside(0),
            *POWERCTL,
            "run",
            "--side=fast",
            "--json",
            f"--set=plant_sim.seed={seed}",
        )
        run.await_text("coil active")
        time.sleep(3.0)
        before = wire.carried
        if cut:
            wire.loss = 1.0
        time.sleep(6.0)
        rate = (wire.carried - before) / 6.0
        run.wait(100)
        found = json.loads(run.output[run.output.index("{\n") :])
    fault = found["fault"]
    ending = (
        f"`{fault['cause']}` at {fault['time_s']:.1f} s; off at {found['duration_s']:.1f} s"
        if fault
        else "none"
    )
    return (
        label,
        "" if cut else mm(found["residual_amplitude_m"]),
        ending,
        "" if cut else f"{rate / 1e3:.1f}",
    )


def measure(folder: Path) -> str:
    if os.geteuid() or not (shutil.which("ip") and shutil.which("faketime")):
        return "Skipped: this needs root, and the packages iproute2 and faketime.\n"
    rows = [split_run(f"seed {seed}", seed) for seed in SEEDS]
    rows.append(split_run("link cut at 3 s", 0, cut=True))
    rows.append(split_run("with the 2 kHz measurement across it too, no loss", 0, stream=True))
    return table(("`release`", "Residual (mm)", "Fault", "kB/s on the wire"), rows)
