"""A long real-time run with its memory watched, and a shorter one beside a busy core."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

from .graph import POWERCTL
from .tables import mm, table


def watched_run(label: str, seconds: int) -> tuple[str, ...]:
    command = [*POWERCTL, "run", "--scenario", "knock", "--duration", str(seconds), "--json"]
    memory = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for _ in range(10):
            time.sleep(seconds / 10)
            status = Path(f"/proc/{process.pid}/status").read_text()
            memory += [int(size) / 1e3 for size in re.findall(r"VmRSS:\s+(\d+)", status)]
        found = json.load(process.stdout)
    fault = found["fault"]["cause"] if found["fault"] else "none"
    rate, growth = f"{found['samples_per_second']:.0f}", f"{memory[0]:.1f} to {memory[-1]:.1f}"
    return label, mm(found["residual_amplitude_m"]), fault, rate, growth


def measure(folder: Path) -> str:
    rows = [watched_run("10 minutes", 600)]
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            rows.append(watched_run("1 minute beside a busy core", 60))
        finally:
            busy.kill()
    return table(
        ("`knock`, in real time", "Residual (mm)", "Fault", "Samples per second", "Memory (MB)"),
        rows,
    )
