"""The default against the PI alone, under things that mislead the estimator."""

from pathlib import Path

import numpy as np

from support.misled import DISTURBANCES, compare

from .tables import in_parallel, table

RUNS = 1000
FIRST_SEED = 3_000_000  # beyond every draw on which the controller was tuned


def measure(folder: Path) -> str:
    rows = []
    for kind in DISTURBANCES:
        runs = in_parallel(compare, ((kind, FIRST_SEED + seed) for seed in range(RUNS)))
        found = {name: np.array([run[name] for run in runs]) for name in runs[0]}
        rows.append(
            (
                kind,
                f"{(found['ringing'] > 1.05).sum()}; {found['ringing'].max():.2f}",
                f"{(found['travel'] > 1.1).sum()}; {found['travel'].max():.2f}",
                f"{(found['peak'] > 0.01).sum()}; {(found['peak_alone'] > 0.01).sum()}",
                f"{(found['end'] < 2e-4).sum()}",
            )
        )
    header = (
        f"Of {RUNS} runs",
        "Ringing over 1.05; worst",
        "Travel over 1.1; worst",
        "Past 10 mm; PI alone",
        "Under 0.2 mm at 10 s",
    )
    return table(header, rows)
