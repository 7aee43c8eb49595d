"""`powerctl paper`."""

from argparse import Namespace
from typing import Any

from powerctl_ros.analysis.paper import TRUE_OMEGA, paper_experiments
from powerctl_ros.analysis.plots import plot_runs
from powerctl_ros.analysis.summary import describe_briefly
from powerctl_ros.simulation import simulate

from .console import show
from .folder import results_folder


def main(args: Namespace) -> int:
    folder, files = results_folder(args), []
    figures: dict[str, dict[str, Any]] = {}
    for name, runs in paper_experiments().items():
        traces = {f"{run.figures}: {run.title}": simulate(run.config).trace for run in runs}
        files.append(folder / f"{name}.png")
        plot_runs(traces, files[-1], true_omega=TRUE_OMEGA)
        figures |= {r.title: t.figures() for r, t in zip(runs, traces.values(), strict=True)}
    show(args, figures, {title: describe_briefly(found) for title, found in figures.items()}, files)
    return 0
