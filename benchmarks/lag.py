"""A steady lag on commands and pushes, from 0 to 30 ms, on a stiff rig with a 10-bit sensor."""

import itertools
from pathlib import Path

from support.lagging import residual

from .tables import in_parallel, mm, table, verdict

LAGS, SEEDS = range(31), range(5_000_000, 5_000_003)


def measure(folder: Path) -> str:
    rows = []
    for name, tuned in (("Tuned with no lag", True), ("`default.yaml`", False)):
        ends = in_parallel(residual, itertools.product(LAGS, [tuned], SEEDS))
        good = sum(end < 5e-5 for end in ends)
        rows.append((name, f"{good} of {len(ends)}", mm(max(ends)), verdict(good == len(ends))))
    return table(("Config", "Under 0.05 mm", "Worst (mm)", ""), rows)
