"""`powerctl simulate`."""

from argparse import Namespace

from powerctl_ros.recordings.recorder import Recorder
from powerctl_ros.simulation.closed_loop import duration_of, simulate

from .console import config_from, progress_bar, warn
from .folder import optional_folder
from .results import finish_run


def main(args: Namespace) -> int:
    config = config_from(args)
    if args.sweep:
        from .sweep import run_sweep

        return run_sweep(args, config)
    folder, on_step = optional_folder(args), None
    if args.record:
        from powerctl_ros.analysis.simulation_bag import SimulationBag

        recorder = Recorder(args.record, warn=warn)
        args.at_end.callback(recorder.close)
        on_step = SimulationBag(recorder, config).record
    with progress_bar("simulating", duration_of(config)) as progress:
        result = simulate(config, on_step=on_step, progress=progress)
    title = f"Simulation: {config.plant_sim.scenario}"
    return finish_run(
        args, folder, title, config, result.trace, result.metrics, list(result.warnings)
    )
