"""`powerctl simulate`."""

import contextlib
from argparse import Namespace

from powerctl_ros.analysis.simulation import duration_of, simulate

from .console import Progress, config_from, optional_folder
from .results import finish_run


def main(args: Namespace) -> int:
    config = config_from(args)
    with contextlib.ExitStack() as stack:
        on_step = None
        if args.record:
            from powerctl_ros.analysis.simulation_bag import SimulationBag

            on_step = stack.enter_context(
                contextlib.closing(SimulationBag(args.record, config))
            ).record
        folder = optional_folder(args)
        progress = stack.enter_context(Progress("simulating", duration_of(config)))
        result = simulate(config, on_step=on_step, progress=progress)
    extra = {"touched_stop": result.touched_stop, "final_error_m": result.final_error}
    title = f"Simulation: {config.plant_sim.scenario}"
    return finish_run(args, folder, title, config, result.trace, extra, list(result.warnings))
