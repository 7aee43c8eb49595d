"""What the verbs share: their config, their output folder, and printing."""

import contextlib
import dataclasses
import json
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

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
    return TableOptions(*(getattr(args, item.name) for item in dataclasses.fields(TableOptions)))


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
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextlib.contextmanager
def progress_bar(
    label: str, total: float = math.inf, unit: str = "s"
) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes how much is done. A log gets a bar only every few seconds."""
    period = 0.2 if sys.stderr.isatty() else 5.0
    form = (
        "{desc}: {n:.0f} {unit}"
        if math.isinf(total)
        else "{l_bar}{bar}| {n:.0f} of {total:.0f} {unit}"
    )
    pace: dict[str, Any] = {"delay": period, "mininterval": period, "miniters": 0}
    with tqdm(desc=label, total=total, unit=unit, bar_format=form, leave=False, **pace) as bar:

        def show_done(done: float) -> None:
            bar.update(min(done, total) - bar.n)

        yield show_done
