"""The default against the PI alone, under things that mislead the estimator."""

from pathlib import Path

import numpy as np

from support.misled import DISTURBANCES, compare

from .tables import in_parallel, table

RUNS = 1000
FIRST_SEED = 6_000_000  # beyond every draw on which the controller was tuned
UNSMOOTHED = ("close pair", "frequency jump")  # are run with `smoothing: 0` too


def _run(kind: str, seed: int, smoothed: bool) -> dict[str, float]:
    return compare(kind, seed, smoothed=smoothed)


def measure(folder: Path) -> str:
    rows = []
    cases = [(kind, True) for kind in DISTURBANCES] + [(kind, False) for kind in UNSMOOTHED]
    for kind, smoothed in cases:
        runs = in_parallel(_run, ((kind, FIRST_SEED + seed, smoothed) for seed in range(RUNS)))
        found = {name: np.array([run[name] for run in runs]) for name in runs[0]}
        rows.append(
            (
                kind if smoothed else f"{kind}, `smoothing: 0`",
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
