"""`powerctl demo`."""

import contextlib
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from powerctl_ros.analysis.paper import demo_runs
from powerctl_ros.analysis.plots import plot_runs
from powerctl_ros.analysis.summary import describe_briefly
from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.recorder import Recorder
from powerctl_ros.runs.trace import Trace

from .console import progress_bar, show, warn
from .examples import demonstrate
from .folder import results_folder
from .results import make_room


def main(args: Namespace) -> int:
    if args.machine:
        return demonstrate(args)
    from powerctl_ros.nodes.rig.session import run_session

    folder, traces, runs = results_folder(args), dict[str, Trace](), demo_runs()
    bag = folder / "bag"
    for title, config in runs.items():
        duration, is_last = config.plant_sim.duration, len(traces) == len(runs) - 1
        with (
            _recording(bag if is_last else None) as recorder,
            progress_bar(title, duration) as progress,
        ):
            session = run_session(config, "sim", duration, recorder=recorder, progress=progress)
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
        [folder / "demo.png", *[bag] * bag.exists()],
    )
    return int(any(trace.faults for trace in traces.values()))


@contextlib.contextmanager
def _recording(bag: Path | None) -> Iterator[Recorder | None]:
    """Without the libraries that write a bag, the rest of the demo still stands."""
    try:
        recorder = Recorder(make_room(bag), warn=warn) if bag else None
    except RecordingError as error:
        warn([f"no bag is left: {error}"])
        recorder = None
    with contextlib.closing(recorder) if recorder else contextlib.nullcontext():
        yield recorder
