"""The hardware commands on the serial test rig, while four busy loops share the two cores."""

import contextlib
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from support.processes import Process, Processes
from support.serial_rig import SerialRig

from .tables import table

RUNS, EXPERIMENTS, LOOPS, SECONDS = 20, 5, 4, 20
DAMPED = 2e-4  # m


@contextlib.contextmanager
def _powerctl(*words: str, seed: int) -> Iterator[tuple[Process, SerialRig]]:
    with (
        tempfile.TemporaryDirectory() as scratch,
        Processes(Path(scratch)) as processes,
        contextlib.closing(SerialRig(patient=False, seed=seed).start()) as rig,
    ):
        # A real board does not share the host's cores.
        with contextlib.suppress(PermissionError):
            os.sched_setscheduler(rig._thread.native_id, os.SCHED_FIFO, os.sched_param(10))
        for _ in range(LOOPS):
            processes.start(sys.executable, "-c", "while True: pass")
        config = rig.write_config(f"{scratch}/rig.yaml")
        process = processes.powerctl(*words, "--plant=hardware", "--arm", "--config", config)
        process.wait(600)
        yield process, rig


def _run(seed: int) -> tuple[bool, int]:
    """Whether it ended damped and unfaulted, and the number of holds."""
    with _powerctl("run", "--json", f"--duration={SECONDS}", seed=seed) as (process, _):
        found = json.loads(process.output[process.output.index("{\n") :])
        lifted = "coil active" in process.output  # a load that stays down is still too
    good = lifted and process.returncode == 0 and found["residual_amplitude_m"] < DAMPED
    print(seed, good, found["fault"], found["residual_amplitude_m"], file=sys.stderr)
    return good, found.get("holds", 0)


def _identify(seed: int) -> bool:
    with _powerctl("identify", "--out=.", seed=seed) as (process, _):
        print(seed, process.output.splitlines()[-1], file=sys.stderr)
        return process.returncode == 0


def measure(folder: Path) -> str:
    good, holds = zip(*map(_run, range(RUNS)), strict=True)
    identified = sum(map(_identify, range(EXPERIMENTS)))
    rows = [
        (f"Runs of {SECONDS} s that end damped and unfaulted", f"{sum(good)} of {RUNS}"),
        ("Holds in them", sum(holds)),
        ("`identify` succeeds", f"{identified} of {EXPERIMENTS}"),
    ]
    return table((f"Beside {LOOPS} busy loops", "Result"), rows)
