"""`powerctl simulate --sweep`."""

import re
from argparse import Namespace
from collections.abc import Iterable

from powerctl_ros.analysis.export import write_rows
from powerctl_ros.analysis.summary import describe_sweep
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.declaration import brief
from powerctl_ros.config.loading import parse_assignments
from powerctl_ros.simulation.closed_loop import duration_of
from powerctl_ros.simulation.sweeps import cases_of, run_cases

from .console import progress_bar, show, warn
from .folder import optional_folder

_COLUMNS = (
    *("settling_time_s", "residual_amplitude_m", "peak_amplitude_m", "effort_v2s"),
    *("compensation_messages", "switch_on_s", "final_error_m", "touched_stop"),
)


def run_sweep(args: Namespace, config: Config) -> int:
    """Simulate every case, and give one plot, one table and one CSV of them all."""
    if args.record:
        raise ConfigError("a bag holds one run; give either --record or --sweep")
    swept = _parse(args.sweep)
    cases, folder = cases_of(config, swept), optional_folder(args)
    with progress_bar("sweeping", sum(duration_of(case.config) for case in cases)) as progress:
        runs = run_cases(cases, progress)
    figures = [{"values": case.values, **run.metrics} for case, run in runs]
    heading, files = ", ".join(swept), []
    try:
        if folder:
            from powerctl_ros.analysis.plots import plot_amplitudes

            rows = (
                found["values"]
                | {name: found[name] for name in _COLUMNS}
                | {"fault": found["fault"] and found["fault"]["cause"]}
                for found in figures
            )
            write_rows(folder / "sweep.csv", list(rows))
            traces = {case.label: run.trace for case, run in runs}
            plot_amplitudes(traces, heading, folder / "sweep.png")
            files = [folder / "sweep.png", folder / "sweep.csv"]
    finally:
        warn(dict.fromkeys(line for _, run in runs for line in run.warnings))
        warn(f"{case.label}: {f.cause}: {f.detail}" for case, run in runs for f in run.trace.faults)
        table = describe_sweep(heading, {case.label: run.metrics for case, run in runs})
        show(args, {"runs": figures}, table, files)
    return int(any(run.trace.faults for _, run in runs))


def _parse(flags: Iterable[str]) -> dict[str, list[object]]:
    swept: dict[str, list[object]] = {}
    for flag in flags:
        name, _, text = (part.strip() for part in flag.partition("="))
        if not (name and text) or name in swept:
            raise ConfigError(
                f"--sweep {brief(flag)}: name each parameter once, as node.parameter=A,B,..."
            )
        items = re.split(r",(?![^\[]*\])", text)  # but not within a list's brackets
        swept[name] = [v for item in items for v in parse_assignments([f"{name}={item}"]).values()]
    return swept
