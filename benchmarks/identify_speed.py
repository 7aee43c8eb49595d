"""The commands `identify` and `tune` on the example machines, beside an earlier release."""

import subprocess
import tempfile
import time
from pathlib import Path

from powerctl_ros.commissioning.machine import examples
from powerctl_ros.simulation.machines import MACHINES
from support import ROOT

from .analyze import unpack
from .graph import POWERCTL
from .tables import table, verdict

RELEASE = "fcf16fe"  # the last without intervals


def _seconds(source: Path, file: Path, flags: list[str]) -> float:
    began, out = time.monotonic(), file.parent / "out"
    for words in (("identify", file, "--input=push", "--output=reading"), ("tune", out, *flags)):
        subprocess.run(
            [*POWERCTL, *words, "--out", out], cwd=source, capture_output=True, check=True
        )
    return time.monotonic() - began


def measure(folder: Path) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        unpack(RELEASE, Path(scratch))
        # `tune` refuses mast_accel, as that release does.
        for name in ("crane", "crane_angle", "double", "joint", "mast", "drive"):
            machine, file = MACHINES[name](), Path(scratch, "in.csv")
            examples.record(machine).save(file)
            given = {"limit": machine.limit, "command": machine.command, "slew": machine.slew}
            flags = [f"--{flag}={value}" for flag, value in given.items() if value]
            rows.append((f"`{name}`", *(_seconds(x, file, flags) for x in (ROOT, Path(scratch)))))
    rows.append(("All", sum(row[1] for row in rows), sum(row[2] for row in rows)))
    return table(
        ("Machine", "Ours (s)", f"{RELEASE} (s)", "Ratio", ""),
        [(name, f"{a:.1f}", f"{b:.1f}", f"{a / b:.2f}", verdict(a <= b)) for name, a, b in rows],
    )
