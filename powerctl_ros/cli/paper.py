"""`powerctl paper`."""

from argparse import Namespace
from typing import Any

from powerctl_ros.analysis.paper import paper_experiments
from powerctl_ros.analysis.plots import plot_runs
from powerctl_ros.analysis.simulation import simulate
from powerctl_ros.analysis.summary import describe_briefly

from .console import show
from .folder import results_folder


def main(args: Namespace) -> int:
    folder, files = results_folder(args), []
    figures: dict[str, dict[str, Any]] = {}
    for name, configs in paper_experiments().items():
        traces = {title: simulate(config).trace for title, config in configs.items()}
        files.append(folder / f"{name}.png")
        plot_runs(traces, files[-1])
        figures |= {title: trace.figures() for title, trace in traces.items()}
    show(args, figures, {title: describe_briefly(found) for title, found in figures.items()}, files)
    return 0
