"""`powerctl demo`."""

from argparse import Namespace

from powerctl_ros.analysis.paper import demo_runs
from powerctl_ros.analysis.plots import plot_runs
from powerctl_ros.analysis.summary import describe_briefly

from .console import Progress, results_folder, show
from .examples import demonstrate


def main(args: Namespace) -> int:
    if args.machine:
        return demonstrate(args)
    from powerctl_ros.nodes.rig.session import run_session

    folder, traces = results_folder(args), {}
    for title, config in demo_runs().items():
        with Progress(title, config.plant_sim.duration) as progress:
            session = run_session(config, "sim", config.plant_sim.duration, progress=progress)
        if session.interrupted:
            return 130
        traces[title] = session.trace
    plot_runs(traces, folder / "demo.png", estimates=False)
    figures = {title: trace.figures() for title, trace in traces.items()}
    rows = {"Setup": "four ROS 2 nodes over DDS; a simulated load is let go 2.2 mm above its rest"}
    show(
        args,
        figures,
        rows | {title: describe_briefly(f) for title, f in figures.items()},
        [folder / "demo.png"],
    )
    return int(any(trace.faults for trace in traces.values()))
