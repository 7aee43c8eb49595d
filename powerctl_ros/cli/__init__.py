"""The `powerctl` command. Exit status: 0 done, 1 a fault or a failed check, 2 bad input."""

import contextlib
import importlib
from collections.abc import Sequence

from .errors import guarded
from .parser import make_parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one verb. Each is imported when needed, so that none waits for another's libraries."""
    args = make_parser().parse_args(argv)

    def run() -> int:
        with contextlib.ExitStack() as args.at_end:
            return int(importlib.import_module(f"{__name__}.{args.verb}").main(args))

    return guarded(f"powerctl {args.verb}", run)
