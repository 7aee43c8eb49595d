"""The unchanged default.yaml against its targets."""

from pathlib import Path

import numpy as np

from powerctl_ros.simulation.scenarios import draw_rig
from support.signals import figures

from .tables import in_parallel, mm, table

RIGS, SEEDS = 200, 20
FIRST_RIG = 2_000_000  # beyond every draw on which the controller was tuned


def measure(folder: Path) -> str:
    rows = []
    for start in (0.0, 2.5):
        cases = (
            {"plant_sim.seed": seed, "power_controller.start_time": start} for seed in range(SEEDS)
        )
        runs = in_parallel(figures, zip(cases))
        settling, residual = (
            max(run[key] for run in runs) for key in ("settling_time_s", "residual_amplitude_m")
        )
        label = f"`release`, start_time {start:g}, worst of {SEEDS} seeds"
        rows.append((label, f"settles in {settling:.2f} s; residual {mm(residual)} mm"))
    for rough, limit in ((False, 5e-5), (True, 1e-4)):
        runs = in_parallel(figures, zip(draw_rig(FIRST_RIG + seed, rough) for seed in range(RIGS)))
        left = np.array([run["residual_amplitude_m"] for run in runs])
        stops = sum(run["touched_stop"] or bool(run["fault"]) for run in runs)
        label = f"{RIGS} rigs" + " with hardening, ripple and quantisation" * rough
        text = f"{(left < limit).mean():.1%} under {limit * 1e3:g} mm; worst {mm(left.max())} mm"
        rows.append((label, f"{text}; {stops} meet a stop or fault"))
    for name in ("release_frictionless", "lift_off", "steps", "knock", "load_change"):
        cases = ({"plant_sim.scenario": name, "plant_sim.seed": seed} for seed in range(SEEDS))
        runs = in_parallel(figures, zip(cases))
        residual, error = (
            max(abs(run[key]) for run in runs) for key in ("residual_amplitude_m", "error")
        )
        label = f"`{name}`, worst of {SEEDS} seeds"
        rows.append((label, f"residual {mm(residual)} mm; {mm(error)} mm from the reference"))
    return table(("Case", "Result"), rows)
