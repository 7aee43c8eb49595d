"""How soon input past a limit is refused, with 2 GB of memory."""

import tempfile
from pathlib import Path

from support.oversized import OVERSIZED, refusal

from .tables import table, verdict


def measure(folder: Path) -> str:
    rows = []
    for name, case in OVERSIZED.items():
        with tempfile.TemporaryDirectory() as scratch:
            status, error, seconds = refusal(name, Path(scratch))
        rows.append(
            (name, f"{seconds:.1f}", verdict(status == 2 and case.words in error and seconds < 2))
        )
    return table(("Input", "Refused after (s)", ""), rows)
