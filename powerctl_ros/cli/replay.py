"""`powerctl replay`."""

import contextlib
import dataclasses
from argparse import Namespace

from powerctl_ros.analysis.export import replay_rows
from powerctl_ros.analysis.replay import OPEN_LOOP_NOTE, replay
from powerctl_ros.analysis.summary import describe_run
from powerctl_ros.config import load_config
from powerctl_ros.config.loading import parse_assignments
from powerctl_ros.config.schema import CONTROLLERS
from powerctl_ros.config.unused import unused_settings
from powerctl_ros.config.writing import format_config
from powerctl_ros.recordings.run_bag import RunBag

from .console import show, warn
from .folder import optional_folder
from .results import write_report


def main(args: Namespace) -> int:
    overrides = parse_assignments(args.set)
    config = load_config(args.config, namespace=args.namespace) if args.config else None
    bag = RunBag(args.bag, args.namespace)
    folder = optional_folder(args)
    with replay_rows(folder / "replay.csv") if folder else contextlib.nullcontext() as on_sample:
        result = replay(bag.load(), config, overrides, on_sample)
    warnings = [*bag.warnings, *result.warnings] + [OPEN_LOOP_NOTE] * bool(config or overrides)
    chosen = frozenset(overrides).union(config.chosen if config else ())
    warnings += unused_settings(dataclasses.replace(result.config, chosen=chosen)).values()
    figures = result.figures() | {"warnings": warnings}
    files = []
    if folder:
        from powerctl_ros.analysis.pages import run_report

        parameters = format_config(result.config, "As at the end of the replay", CONTROLLERS)
        title = f"Replay of {bag.path.name}"
        report = run_report(title, result.replayed, figures, warnings, parameters, result.recorded)
        files = [folder / "replay.csv", *write_report(report, folder)]
    warn(warnings)
    show(args, figures, describe_run(figures), files)
    return 0
