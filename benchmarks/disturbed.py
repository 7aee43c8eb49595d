"""The default against the PI alone, on rigs of one mode that keep being disturbed."""

from pathlib import Path

import numpy as np

from support.disturbed import DISTURBANCES, ringing

from .tables import in_parallel, mm, table

RUNS, SECONDS = 100, 14.0
FIRST_SEED = 4_000_000  # beyond every draw on which the controller was tuned


def measure(folder: Path) -> str:
    rows = []
    for kind in DISTURBANCES:
        ours, alone = (
            np.array(
                in_parallel(ringing, ((kind, FIRST_SEED + n, SECONDS, on) for n in range(RUNS)))
            )
            for on in (True, False)
        )
        peaks = ours.max(axis=1)
        rows.append(
            (
                kind,
                "; ".join(mm(np.median(runs.mean(axis=1))) for runs in (ours, alone)),
                mm(peaks.max()),
                f"{(peaks > 0.01).sum()}; {(alone.max(axis=1) > 0.01).sum()}",
            )
        )
    header = (
        f"Of {RUNS} runs",
        "Mean ringing of the median run (mm); PI alone",
        "Worst peak (mm)",
        "Past 10 mm; PI alone",
    )
    return table(header, rows)
