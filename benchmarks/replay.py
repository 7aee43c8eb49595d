"""`powerctl replay` on a short and a ten times longer bag, with its report and CSV."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from .graph import POWERCTL, figures_of
from .tables import table


def measure(folder: Path) -> str:
    rows = []
    for seconds in (60, 600):
        with tempfile.TemporaryDirectory() as scratch:
            bag, out = Path(scratch, "bag"), Path(scratch, "out")
            figures_of(
                *POWERCTL,
                "simulate",
                "--scenario=knock",
                "--json",
                "--duration",
                seconds,
                "--record",
                bag,
            )
            began = time.monotonic()
            process = subprocess.Popen(
                [*POWERCTL, "replay", bag, "--out", out], stdout=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(process.pid, 0)
            took, process.returncode = time.monotonic() - began, status
            assert status == 0
            sizes = (
                f"{path.stat().st_size / 1e6:.1f}"
                for path in (bag / "bag.mcap", out / "report.html")
            )
            rows.append(
                (
                    seconds,
                    f"{took:.1f}",
                    f"{seconds / took:.0f}",
                    f"{usage.ru_maxrss / 1e3:.0f}",
                    *sizes,
                )
            )
    return table(
        ("Bag (s)", "Replay (s)", "Times real time", "Peak memory (MB)", "Bag (MB)", "Report (MB)"),
        rows,
    )
