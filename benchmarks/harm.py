"""What the supervised damper does to five machines when something is wrong, 20 seeds each."""

import itertools
import sys
from pathlib import Path
from typing import Any

import numpy as np

from powerctl_ros.control import DamperState
from support import harm

from .tables import in_parallel, table, verdict

FIRST, SEEDS = 6_000_000, 20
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


def _peak_row(label: str, kind: type, most: float) -> tuple[object, ...]:
    runs = _runs(kind)
    worst, under = max(runs, key=lambda run: run["peak"]), _share(runs, lambda r: r["peak"] < 3)
    fed, stopped = sum(run["fed"] for run in runs), _share(runs, lambda run: run["stopped"])
    good = worst["peak"] < most and not fed and (under >= 0.85 or most > 4)
    within = _share(runs, lambda run: run["peak"] < most)
    figures = (
        f"{within:.0%} under {most:g}",
        f"{under:.0%}",
        f"{worst['peak']:.2f}, {worst['name']}",
    )
    print(label, *figures, [run["name"] for run in runs if run["fed"]], file=sys.stderr)
    return label, *figures, fed, f"{stopped:.0%}", verdict(good)


def _job_row(label: str, kind: type, most: float) -> tuple[object, ...]:
    runs = _runs(kind)
    medians = {
        name: np.median([run["left"] for run in runs if run["name"] == name])
        for name in harm.MACHINES
    }
    worst, within = max(medians, key=medians.__getitem__), _share(runs, lambda r: r["left"] <= most)
    stopped = _share(runs, lambda run: run["stopped"])
    figures = f"{within:.0%} within {most:.0%}", f"{medians[worst]:.1%}, {worst}", f"{stopped:.0%}"
    print(label, *figures, file=sys.stderr)
    return label, *figures, verdict(within >= 0.95 and stopped <= 0.05)


def measure(folder: Path) -> str:
    for name in harm.MACHINES:
        harm.standard_kick(name)  # tuned once, for all the workers
    peaks = [_peak_row(label, *case) for label, case in PEAKS.items()]
    jobs = [_job_row(label, *case) for label, case in JOBS.items()]
    headings = ("Fault", "Runs", "Under 3", "Worst peak", "End fed", "Stopped", "")
    others = ("Job", "Runs", "Worst machine's median", "Stopped", "")
    return f"{table(headings, peaks)}\n{table(others, jobs)}"
