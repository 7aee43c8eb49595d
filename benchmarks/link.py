"""The power controller on one machine and the fast loop on another.

The wire delays each direction by 40 ms and loses 5 % of its frames, and the far wall clock is three
hours off. The bytes include Ethernet headers and DDS discovery. The runs in simulated time have the
same delay and loss, and no DDS. In the outage, no compensation arrives for the first 3 s.
"""

import json
import math
import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from support.lossy_link import DELAY, LOSS, release
from support.processes import Processes, executable

from .graph import POWERCTL
from .tables import in_parallel, mm, table
from .wire import Wire

WIRE_RUNS, SIMULATED_RUNS = 5, 50
OUTAGE = 3.0  # s


def split_run(seed: int, *, cut: bool = False, stream: bool = False) -> dict[str, Any]:
    """With `stream`, the far side also takes every measurement, as a remote 2 kHz loop would."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        Wire(DELAY, 0.0 if stream else LOSS, seed) as wire,
        Processes(Path(scratch)) as started,
    ):
        # The far machine's wall clock is set three hours back.
        skewed = ["DONT_FAKE_MONOTONIC=1", "faketime", "-f", "-3h"]
        started.start(*wire.inside(1), *skewed, *executable("power_controller"))
        if stream:
            aside = "--ros-args", "-r", "extremum:=unused", "-r", "belief:=unheard"
            started.start(*wire.inside(1), *executable("estimator"), *aside)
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
    return found | {"kB/s": rate / 1e3}


def summary(label: str, runs: Sequence[Sequence[Any]]) -> tuple[str, ...]:
    """Each run is (residual, settling time, fault)."""
    residuals, settling, faults = zip(*runs, strict=True)
    times = [math.inf if seconds is None else seconds for seconds in settling]
    return (
        label,
        f"{sum(residual < 5e-5 for residual in residuals)} of {len(runs)}",
        mm(max(residuals)),
        f"{statistics.median(times):.1f}; {max(times):.1f}".replace("inf", "never"),
        f"{sum(map(bool, faults))}",
    )


def measure(folder: Path) -> str:
    if os.geteuid() or not (shutil.which("ip") and shutil.which("faketime")):
        return "Skipped: this needs root, and the packages iproute2 and faketime.\n"
    runs = [split_run(seed) for seed in range(WIRE_RUNS)]
    names = ("residual_amplitude_m", "settling_time_s", "fault")
    rows = [summary("Over DDS", [[run[name] for name in names] for run in runs])]
    for label, outage in (("In simulated time", 0.0), ("The same, after an outage", OUTAGE)):
        cases = ((seed, outage) for seed in range(SIMULATED_RUNS))
        rows.append(summary(label, in_parallel(release, cases)))
    cut, stream = split_run(0, cut=True), split_run(0, stream=True)
    rates, fault = [run["kB/s"] for run in runs], cut["fault"]
    ending = "no fault"
    if fault:
        ending = f"`{fault['cause']}` at {fault['time_s']:.1f} s; off at {cut['duration_s']:.1f} s"
    wire = [
        ("Traffic", f"{min(rates):.1f} to {max(rates):.1f} kB/s"),
        ("With the 2 kHz measurement across it too, and no loss", f"{stream['kB/s']:.0f} kB/s"),
        ("Link cut at 3 s", ending),
    ]
    header = ("`release`", "Under 0.05 mm", "Worst (mm)", "Settling (s): median; worst", "Faults")
    return table(header, rows) + "\n" + table(("On the wire", "Result"), wire)
