"""What the verbs share: their config, their output folder, and printing."""

import json
import math
import sys
import time
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from powerctl_ros.config import Config, load_config
from powerctl_ros.config.loading import parse_assignments
from powerctl_ros.recordings.table import TableOptions

from .errors import printable


def config_from(args: Namespace) -> Config:
    """The config that --config, --set and the shorthand flags describe."""
    overrides = parse_assignments(args.set)
    if scenario := getattr(args, "scenario", None):
        overrides["plant_sim.scenario"] = scenario
    if getattr(args, "lockstep", False):
        overrides["plant_sim.lockstep"] = True
    if (
        args.verb in ("simulate", "run")
        and args.duration
        and getattr(args, "plant", "sim") == "sim"
    ):
        overrides["plant_sim.duration"] = args.duration
    return load_config(args.config, overrides, namespace=args.namespace)


def table_options(args: Namespace) -> TableOptions:
    """The flags that settle what a table leaves open."""
    return TableOptions(
        args.time,
        args.time_unit,
        args.rate,
        args.delimiter,
        args.decimal,
        args.encoding,
        args.sheet,
    )


def warn(lines: Iterable[str]) -> None:
    """Warnings, on standard error."""
    for line in lines:
        print(f"warning: {printable(line)}", file=sys.stderr)


def show(
    args: Namespace, figures: Mapping[str, Any], rows: Mapping[str, str], files: Iterable[Path] = ()
) -> None:
    """Print `figures` as JSON, or `rows` for people."""
    written = [str(path) for path in files]
    if args.json:
        print(json.dumps(_finite({**figures, "files": written}), indent=2))
        return
    lines = [*rows.items(), *(("Wrote", path) for path in written)]
    width = max(len(label) for label, _ in lines)
    for label, text in lines:
        print(f"{label:<{width}}  {printable(text)}")


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Progress:
    """A line on standard error: rewritten on a terminal, and every few seconds in a log."""

    def __init__(self, label: str, total: float, unit: str = "s") -> None:
        self._label, self._total, self._unit = label, total, unit
        self._live = sys.stderr.isatty()
        self._period = 0.2 if self._live else 5.0
        self._due = time.monotonic() + self._period

    def __call__(self, done: float) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._period
            total = f" of {self._total:.0f}" if math.isfinite(self._total) else ""
            text = f"{self._label}: {done:.0f}{total} {self._unit}"
            print(
                f"{text}\x1b[K" if self._live else text,
                end="\r" if self._live else "\n",
                file=sys.stderr,
            )

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
