"""What is lost without each mechanism of the default damper, on the case that it is there for.

A pair is the median and the worst of 30 runs, of the mean under a disturbance and otherwise of the
end. A plug-in is not told its host's PI. A machine gets levels, and its figure is what is left
after five periods (ten for the hoist), or the peak if its sensor is reversed.
"""

import contextlib
import math
import time
from pathlib import Path
from unittest import mock

import numpy as np

from powerctl_ros.control import constants
from powerctl_ros.control.filter.monitor import Monitor
from powerctl_ros.control.laws.planner import Planner
from support import lagging, lossy_link, moves
from support.machines import commissioned, far_from_home, kicked
from support.trials import DISTURBED, trial

from .tables import in_parallel, mm, table

RUNS, FIRST = 30, 4_000_000
NEVER = constants.CALM._replace(handicap=1e9)  # a kind of filter that is never believed
MACHINES = ("mast_accel", "far joint", "hoist", "reversed crane", "reversed double", "long legs")
RULES = {"_start_at_found_frequency": Monitor, "_waits": Planner}  # methods that are switched off
# name: (the case, changed constants or rules, changed parameters)
WITHOUT = {
    "Listening for a missing mode": ("second mode", {"ALARM": math.inf}, {}),
    "Smoothing the PI meanwhile": ("second mode", {}, {"pi_regulator.smoothing": 0}),
    "The restless filter": ("shaking", {"RESTLESS": constants.CALM}, {}),
    "The drifting filter": ("hoist", {"DRIFTING": NEVER}, {}),
    "Allowing for an untold input": ("plug-in", {"UNTOLD_DRIFT": 0.0}, {}),
    "Admitting knocks": ("knocks", {"KNOCK": math.inf}, {}),
    "Reporting news at once": ("knocks", {"NEWS": 1e9}, {}),
    "Dropping outliers": ("outliers", {"LONGEST_SPIKE": 0}, {}),
    "Learning the delay": ("family", {"DELAY_SPREAD": (1e-6, 0.0)}, {}),
    "Learning the friction": ("family", {}, {"power_controller.friction_limit": 0}),
    "Trimming the PI": ("wrong gravity", {"REST_MARGIN": 1e9}, {}),
    "Centring": ("wrong gravity", {}, {"power_controller.centring": 0}),
    "Roughness": ("breakaway", {"ROUGHNESS": 0.0}, {}),
    "The cost on the modes' sum": ("periodic force", {"TOGETHER": 0.0}, {}),
    "Learning the latency": ("lossy link", {"LATE": 1e9}, {}),
    "Taking a steady input for rest": ("far joint", {"STEADYING": math.inf}, {}),
    "Finding only on a filter that fits": ("second mode", {"SURE_FIT": math.inf}, {}),
    "Starting afresh at the frequency found": ("CPU", {"_start_at_found_frequency": None}, {}),
    "Waiting behind a pending switch": ("lag", {"_waits": None}, {}),
    "More weight on a stubborn mode": ("reversed double", {"STUBBORN": 0.0}, {}),
    "Allowing for jolts": ("mast_accel", {"JOLT": (0.0, 0.0)}, {}),
    "Putting off a misfit while the ringing falls": ("long legs", {"FALLING": (0.0, 0.0)}, {}),
    "The mirror filter": ("reversed crane", {"MIRROR": NEVER}, {}),
}


def _run(case: str, seed: int, changes: dict[str, object], overrides: dict[str, object]) -> float:
    with mock.patch.dict(vars(constants), changes), contextlib.ExitStack() as stack:
        for name in changes.keys() & RULES:
            stack.enter_context(mock.patch.object(RULES[name], name, lambda *_: False))
        if case == "lag":
            return lagging.residual(seed % 31, False, seed, seconds=6)
        if case == "CPU":
            began = time.process_time()
            trial("family", seed, seconds=4)
            return time.process_time() - began
        if case == "lossy link":
            return lossy_link.release(seed)[0]
        if case == "long legs":
            name = "gantry, load's position"
            return moves.legs(moves.MACHINES[name][0], moves.tuned(name, "levels"), 0.5, 2.0)[2]
        if case in MACHINES:
            machine, _, config = commissioned(case.split()[-1])
            if case == "far joint":
                return far_from_home(machine, config)
            left, _ = kicked(machine, config, lambda y: -y if "reversed" in case else y)
            return max(left) if "reversed" in case else left[9 if case == "hoist" else 4]
        found = trial(case, seed, overrides=overrides)
    return found["mean_window" if case in DISTURBED else "end"]


def _result(case: str, changes: dict[str, object], overrides: dict[str, object]) -> str:
    if case in MACHINES:
        return f"{_run(case, 0, changes, overrides):.1%} of the kick"
    runs = np.array(in_parallel(_run, ((case, FIRST + n, changes, overrides) for n in range(RUNS))))
    if case == "CPU":
        return f"{np.median(runs) / 4:.0%} of a core"
    return f"{mm(np.median(runs))}; {mm(runs.max())} mm"


def measure(folder: Path) -> str:
    whole = {
        case: _result(case, {}, {}) for case in dict.fromkeys(row[0] for row in WITHOUT.values())
    }
    rows = [(name, row[0], whole[row[0]], _result(*row)) for name, row in WITHOUT.items()]
    return table(("Mechanism", "Case", "With it", "Without it"), rows)
