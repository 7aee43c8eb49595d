"""The unchanged default.yaml against its targets, on seeds on which it was not tuned.

A scenario's row is the worst of 4 seeds, or of 20 for `release`. Each other case is 200 runs of 12
s with no guard, on the rigs of test/support/trials.py. Settling counts from letting go. The end is
the largest amplitude in the last 2 s, and the mean is taken from 2 s on. A run is worse than PI
alone if it peaks above 1.5 times as high, or touches a stop that the PI alone does not.
"""

from pathlib import Path

import numpy as np

from powerctl_ros.config import load_config
from powerctl_ros.simulation import simulate
from support.signals import figures
from support.trials import DISTURBED, MISLED, trial

from .tables import in_parallel, mm, table, verdict

RIGS, SEEDS = 200, 4
FIRST = 3_000_000
ENDS = {"family": 0.95, "rough family": 0.95, "breakaway": 0.8} | dict.fromkeys(MISLED, 0.9)
MEANS = dict(zip(DISTURBED, (3.5e-4, 8e-4, 3.5e-4), strict=True))


def _is_harmful(kind: str, seed: int, run: dict[str, float]) -> bool:
    """The PI alone is run only for as long as it takes to clear ours."""
    for seconds in (0.8, 4.0, 12.0):
        alone = trial(kind, seed, False, seconds)
        if run["peak"] <= 1.5 * alone["peak"] and (alone["touched"] or not run["touched"]):
            return False
    return True


def _rows(kind: str) -> list[tuple[str, ...]]:
    seeds = range(FIRST, FIRST + RIGS)
    runs = in_parallel(trial, ((kind, seed) for seed in seeds))
    settling, end, mean = (
        np.array([r[key] for r in runs]) for key in ("settling", "end", "mean_window")
    )
    rows = []
    if kind == "family":
        middle, share = np.median(settling), (settling <= 2.5).mean()
        rows += [(kind, "median settling, 1.3 s", f"{middle:.2f} s", verdict(middle <= 1.3))]
        rows += [(kind, "95 % settle in 2.5 s", f"{share:.1%}", verdict(share >= 0.95))]
    if kind in ENDS:
        limit = 5e-5 if kind == "family" else 1e-4
        target, share = f"{ENDS[kind]:.0%} end under {limit * 1e3:g} mm", (end < limit).mean()
        rows += [(kind, target, f"{share:.1%}", verdict(share >= ENDS[kind]))]
    if kind in MEANS:
        target, middle = f"mean of the median rig, {MEANS[kind] * 1e3:g} mm", np.median(mean)
        rows += [(kind, target, f"{mm(middle)} mm", verdict(middle <= MEANS[kind]))]
    if kind in (*MISLED, *DISTURBED):
        harmful = np.mean(in_parallel(_is_harmful, zip([kind] * RIGS, seeds, runs, strict=True)))
        rows += [(kind, "1 % worse than PI alone", f"{harmful:.1%}", verdict(harmful <= 0.01))]
    return rows


def _lift_off(seed: int) -> float:
    """Seconds from reaching the reference to settling; infinite after a warning."""
    settings = {"plant_sim.scenario": "lift_off", "plant_sim.seed": seed, "plant_sim.duration": 12}
    result = simulate(load_config(None, settings))
    position, found = result.trace.envelope("position"), result.trace.figures()
    if result.warnings or found["settling_time_s"] is None:
        return np.inf
    reached = position.time[np.argmax(position.high >= 0.0105)]
    return found["settling_time_s"] + (found["switch_on_s"] or 0.0) - reached


def measure(folder: Path) -> str:
    seeds = range(FIRST, FIRST + 5 * SEEDS)
    runs = in_parallel(trial, (("release", seed) for seed in seeds))
    settling, end = (max(run[key] for run in runs) for key in ("settling", "end"))
    lift = max(in_parallel(_lift_off, zip(seeds[:SEEDS])))
    rows = [
        ("`release`", "settles in 1.2 s", f"{settling:.2f} s", verdict(settling <= 1.2)),
        ("`release`", "ends under 0.02 mm", f"{mm(end)} mm", verdict(end < 2e-5)),
        ("`lift_off`", "settles 3 s after the reference", f"{lift:.2f} s", verdict(lift <= 3)),
    ]
    for name in ("release_frictionless", "lift_off", "steps", "knock", "load_change"):
        cases = ({"plant_sim.scenario": name, "plant_sim.seed": seed} for seed in seeds[:SEEDS])
        left = max(run["residual_amplitude_m"] for run in in_parallel(figures, zip(cases)))
        rows.append((f"`{name}`", "ends under 0.05 mm", f"{mm(left)} mm", verdict(left < 5e-5)))
    for kind in (*ENDS, *MEANS):
        rows += _rows(kind)
    return table(("Case", "Target", "Result", ""), rows)
