"""The files and summary that a simulation and a live run both end with."""

import itertools
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from powerctl_ros.analysis.summary import describe_run
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.writing import format_config
from powerctl_ros.runs.trace import Trace

from .console import show, warn

if TYPE_CHECKING:
    from powerctl_ros.analysis.report import Report


def refuse_to_overwrite(output: Path, given: Path) -> None:
    """An input is never replaced by a result."""
    if output.exists() and given.exists() and output.samefile(given):
        raise ConfigError(f"{output} is an input, and is never overwritten; choose another --out")


def make_room(path: Path) -> Path:
    """`path`, once any file there has been kept under a numbered name. It may hold hand edits."""
    if path.exists():
        names = (path.with_stem(f"{path.stem}.{number}") for number in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        warn([f"the earlier {path.name} is kept as {kept}"])
    return path


def write_report(
    report: "Report", folder: Path, name: str = "report.html", keep: bool = False
) -> list[Path]:
    """Without plotly, the rest of the result still stands. With `keep`, so does an earlier page."""
    try:
        report.write(folder / name, make_room if keep else None)
    except ImportError:
        warn(["no HTML report, as a library is missing; run 'pip install plotly'"])
        return []
    return [folder / name]


def finish_run(
    args: Namespace,
    folder: Path | None,
    title: str,
    config: Config,
    trace: Trace,
    extra: Mapping[str, Any],
    warnings: list[str],
) -> int:
    """Write the plot and report, print the summary, and return the exit status.

    The summary is printed even if the files cannot be written.
    """
    figures = {**trace.figures(), **extra, "warnings": warnings}
    files = [args.record] if args.record else []
    try:
        if folder and trace.samples:
            from powerctl_ros.analysis.pages import run_report
            from powerctl_ros.analysis.plots import plot_runs

            plot_runs({title: trace}, folder / "run.png")
            parameters = format_config(config, "As at the start")
            report = run_report(title, trace, figures, warnings, parameters)
            files += [folder / "run.png", *write_report(report, folder, keep=args.verb == "run")]
    finally:
        warn(warnings)
        show(args, figures, describe_run(figures), files)
    return 1 if trace.faults else 0
