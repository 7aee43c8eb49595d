"""How any machine is tuned: by kicks and moves of its own model."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from powerctl_ros.analysis.report import Report
from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.declaration import declarations
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.schema import DriveConfig, ScheduleConfig
from powerctl_ros.control.shaping import shaper_for

from ..model_file import rounded
from ..tune import Case, Trial, Tuning
from .family import Family
from .model import MachineModel
from .pages import trial_chart
from .rehearsal import PERIODS, Run, followed, rehearse

_DAMPED = 0.05  # so much may be left at the end of a trial
_HARM = 1.5  # times the undamped peak, which no swing may pass
_FRACTIONS = (0.74, 0.5)


class MachineCase(Case):
    """What a trial leaves is a share of its undamped swing. `limit` is the largest push."""

    swept, damped = ("gain", "lag", "frequency"), _DAMPED
    unused = (
        *("pi_regulator", "plant_sim", "voice_coil_driver"),
        *(f"estimator.{name}" for name in ("tau", "frequency_gain", "finite_time_gain")),
        *(f"power_controller.{name}" for name in ("numerator", "denominator", "model_omega")),
        *("estimator.harmonic_gain", "power_controller.centring", "power_controller.gain"),
        *(f"power_controller.schedule.{name}" for name in declarations(ScheduleConfig)),
    )

    def __init__(self, family: Family, limit: float) -> None:
        self.family, self._limit, self._drive = family, limit, DriveConfig()
        self.subject = f"a machine that rings at {abs(family.nominal.poles[0]) / math.tau:.4g} Hz"

    def candidates(self, base: Config) -> Iterable[Config]:
        output, self._drive = self.family.machine.output, base.power_controller.drive
        if output.startswith("/") and not base.estimator.sensor:
            with contextlib.suppress(ConfigError):
                base = with_overrides(base, {"estimator.sensor": output})
        return (machine_config(self.family, base, self._limit, share) for share in _FRACTIONS)

    def corners(self) -> list[Trial]:
        gain = 1 + max(self.family.machine.held_out_error, 0.15)
        errors = [Trial(gain**a, 10.0 * a * b, 1.03**b) for a in (1, -1) for b in (1, -1)]
        others = [Trial(at=at) for at in self.family.tried]
        moves = [dataclasses.replace(t, scenario="move") for t in (Trial(), *errors[:2], *others)]
        return [Trial(), *errors, *others, *moves]

    def left(self, config: Config, trial: Trial) -> float:
        """Or, if it does harm, its peak over the undamped one."""
        ours, alone = (rehearse(self.family.machine, config, trial, on) for on in (True, False))
        peak = float(ours.swing.max() / alone.swing.max())
        return peak if peak > _HARM and not trial.swept else _share(ours, alone, PERIODS)

    def passes(self, left: Sequence[float]) -> bool:
        return max(left) < _DAMPED

    def refusal(self, best: float) -> str:
        model, limit = self.family.nominal, self._limit
        outcome = f"{best:.0%} of a kick or a move is left after {PERIODS} periods"
        remedy = "allow a larger push, or use a better sensor"
        if (most := followed(self._drive, math.tau / model.poles[0].imag)) < limit:
            remedy = f"check --slew and --command-max, which let only {most:.3g} of it through"
        if best > 1:
            outcome = f"in its own trial it makes the swing {best:.2g} times as large"
            remedy = "allow a smaller push, check --slew, or identify again"
        return (
            f"the method cannot damp this machine: {outcome}. A push of --limit {limit:g} moves it "
            f"by {model.reach() * limit:.3g}, its noise is {self.family.machine.noise:.3g}, and "
            f"its delay {model.delay * model.poles[0].imag / math.tau:.2f} periods; {remedy}"
        )

    def describe(self, tuning: Tuning) -> tuple[dict[str, Any], dict[str, str]]:
        (left, *corners), runs = tuning.corners, _nominal_runs(self.family.machine, tuning.config)
        delays = {k: shaper_for(self.family.nominal, k)[-1][0] for k in ("zv", "zvd", "ei")}
        shares = {name: [_share(*pair, n) for n in (2, 5)] for name, pair in runs.items()}
        travel = max(float(abs(ours.travel).max()) for ours, _ in runs.values())
        block = tuning.config.power_controller
        figures = {"limit": self._limit, "trials": len(tuning.left), "shaper_delay_s": delays}
        figures |= {"left_after_ten_periods": left, "worst_left": max(corners)}
        figures |= {"left_after_two_and_five_periods": shares, "largest_travel": travel}
        rows = {"Largest push": f"{self._limit:g}, as {block.hold}"}
        for name, (two, five) in shares.items():
            rows[f"Left of a {name}"] = f"{two:.1%} after two periods, {five:.1%} after five"
        rows["Left after ten periods"] = f"{max(corners):.1%} at worst, in the model's corners"
        if block.drive.command in ("", "speed"):
            rows["Largest travel that the pushes add"] = (
                f"{travel:.3g}, in the input's unit times s"
            )
        if at := block.schedule.at:
            rows["Schedule"] = f"from {at[0]:g} to {at[-1]:g}"
        rows["Delay that relay.shaper would add"] = ", ".join(
            f"{kind} {delay:.3g} s" for kind, delay in delays.items()
        )
        return figures, rows

    def report(self, tuning: Tuning) -> Report:
        runs = _nominal_runs(self.family.machine, tuning.config)
        charts = [trial_chart(name, *pair) for name, pair in runs.items()]
        note = "These runs are of the model, with the drive's limits and the supervisor on."
        return Report(f"Tuned for {self.subject}", tuning.rows(), charts, [note], tuning.text())


@functools.lru_cache(maxsize=1)
def _nominal_runs(machine: MachineModel, config: Config) -> dict[str, tuple[Run, Run]]:
    """Of a kick and a move: with the damper, and without."""
    trials = {"kick": Trial(), "move": Trial(scenario="move")}
    return {
        name: (rehearse(machine, config, trial), rehearse(machine, config, trial, damped=False))
        for name, trial in trials.items()
    }


def _share(ours: Run, alone: Run, periods: float) -> float:
    """The swing after so many `periods`, over the undamped one as that begins to fade."""
    start = alone.swing[(alone.periods >= 0.5) & (alone.periods < 1)].max()
    return float(np.interp(periods, ours.periods, ours.swing) / start)


def machine_config(family: Family, base: Config, limit: float, fraction: float) -> Config:
    """`base` with everything that depends on the machine replaced."""
    machine, omega = family.machine, family.nominal.poles[0].imag
    changes = family.overrides() | {
        "estimator.method": "window_fit",
        "estimator.tau": type(base.estimator).tau,
        "estimator.omega_min": omega / 2,
        "estimator.omega_max": omega * 2,
        "estimator.omega_initial": omega,
        "estimator.wrap": machine.wrap,
        "power_controller.law": "predictive",
        "power_controller.damping_fraction": fraction,
        "power_controller.friction_limit": 0.0,
        "power_controller.quiet_amplitude": machine.noise / 4,
        "power_controller.max_voltage": limit,
        "power_controller.lead": min(1 / machine.sample_rate, 10.0),
    }
    if family.integrates and not base.power_controller.drive.command:
        changes["power_controller.drive.command"] = "speed"
    exact = ("estimator.wrap", "power_controller.max_voltage", "power_controller.schedule.at")
    return with_overrides(
        base, {name: value if name in exact else rounded(value) for name, value in changes.items()}
    )


def on_drive(
    base: Config, command: str = "", slew: float = 0.0, command_max: float = 0.0
) -> Config:
    """`base` with ramps, and with whatever is given of the drive."""
    given = {"command": command, "slew": slew, "command_max": command_max}
    drive = {f"power_controller.drive.{name}": value for name, value in given.items() if value}
    return with_overrides(base, drive | {"power_controller.hold": "ramps"})
