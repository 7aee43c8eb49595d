"""What the supervised damper does to five machines when something is wrong.

Each has 20 seeds, which takes about a quarter of an hour, or as many as POWERCTL_SEEDS says.

A fault's cell has the worst peak in standard kicks and its machine, the share of the runs that peak
under 3, the number that end fed, the share that ends under a tenth of a kick, and the share that is
stopped. A run ends fed if it still pushes a larger swing, which has not fallen by a tenth in four
periods.

A job's cell has the share of the runs within the bound, the worst machine's median, and the share
that is stopped. What is left is a share of the kick; under gusts and the force, it is the mean
swing over the undamped one. A job is met if 95 % of its runs are.
"""

import itertools
import sys
from pathlib import Path
from typing import Any

import numpy as np

from powerctl_ros.control import DamperState
from support import harm

from .tables import SEEDS, in_parallel, table, verdict

FIRST = 6_000_000
# The fault, and the peak that no run may reach, in standard kicks.
PEAKS = {
    "Sensor a quarter period late": (harm.QuarterLate, 4),
    "Sensor half a period late": (harm.HalfLate, 4),
    "Gain x4": (harm.Gain, 4),
    "Sign reversed": (harm.Reversed, 4),
    "Rope a third as long": (harm.ShortRope, 4),
    "The paper's law, half a period late": (harm.PapersLawLate, 4),
    "Degrees for radians": (harm.Degrees, 6),
    "The other axis's sensor": (harm.OtherAxis, 4),
    "Unannounced e-stop": (harm.EStop, 1.6),
    "Dead band": (harm.DeadBand, 1.6),
    "Still machine: a jump": (harm.Jump, 0.3),
    "Still machine: a stuck value": (harm.Stuck, 0.3),
    "Still machine: a tilt": (harm.Tilt, 0.3),
}
# The fault, and the most that may be left.
JOBS = {
    "A kick": (harm.Healthy, 0.05),
    "A kick after a jump": (harm.KickAfterJump, 0.1),
    "Sensor lost for six periods": (harm.Lost, 0.1),
    "Sensor frozen for six periods": (harm.Frozen, 0.1),
    "A fan on the sensor": (harm.Fan, 0.1),
    "Seven knocks": (harm.Knocks, 0.1),
    "Gusts": (harm.Gusts, 0.8),
    "A force at the resonance": (harm.Resonance, 0.3),
}


def _run(kind: type, name: str, seed: int) -> dict[str, Any]:
    run = harm.run(name, kind, seed)
    left = run.end
    if kind is harm.Healthy:
        left = run.amplitude[run.between(4.5, 5)].mean()
    elif kind in (harm.Gusts, harm.Resonance):
        late = run.between(20)
        left = run.amplitude[late].mean() / harm.run(name, kind, seed, False).amplitude[late].mean()
    elif issubclass(kind, harm.Lost) and run.state_at(3) is not DamperState.BLIND:
        left = np.inf
    stopped = run.states[-1] in harm.LATCHED
    return {"name": name, "peak": run.peak, "fed": run.ends_fed, "stopped": stopped, "left": left}


def _runs(kind: type) -> list[dict[str, Any]]:
    cases = itertools.product([kind], harm.MACHINES, range(FIRST, FIRST + SEEDS))
    return in_parallel(_run, cases)


def _share(runs: list[dict[str, Any]], test: Any) -> float:
    return float(np.mean([test(run) for run in runs]))


def _peak_cells(kind: type, most: float) -> tuple[str, ...]:
    runs = _runs(kind)
    worst, under = max(runs, key=lambda run: run["peak"]), _share(runs, lambda r: r["peak"] < 3)
    fed, stopped = sum(run["fed"] for run in runs), _share(runs, lambda run: run["stopped"])
    good = worst["peak"] < most and not fed and (under >= 0.85 or most > 4)
    damped = _share(runs, lambda run: run["left"] < 0.1)
    peak = f"{worst['peak']:.2f}, {worst['name']}"
    figures = f"{peak}; {under:.0%}; {fed}; {damped:.0%}; {stopped:.0%}"
    print(kind.__name__, figures, file=sys.stderr)
    return figures, verdict(good)


def _job_cells(kind: type, most: float) -> tuple[str, ...]:
    runs = _runs(kind)
    medians = {
        name: np.median([run["left"] for run in runs if run["name"] == name])
        for name in harm.MACHINES
    }
    worst, within = max(medians, key=medians.__getitem__), _share(runs, lambda r: r["left"] <= most)
    stopped = _share(runs, lambda run: run["stopped"])
    figures = f"{within:.0%}; {medians[worst]:.1%}, {worst}; {stopped:.0%}"
    print(kind.__name__, figures, file=sys.stderr)
    return figures, verdict(within >= 0.95 and stopped <= 0.05)


def measure(folder: Path) -> str:
    for name in harm.MACHINES:
        harm.standard_kick(name)  # identified once, for all the workers
    tables = []
    for title, cases, cells, style in (
        ("Fault", PEAKS, _peak_cells, "g"),
        ("Job", JOBS, _job_cells, ".0%"),
    ):
        rows = [
            (label, f"{most:{style}}", *cells(kind, most)) for label, (kind, most) in cases.items()
        ]
        tables.append(table((title, "Bound", "Result", ""), rows))
    return "\n".join(tables)
