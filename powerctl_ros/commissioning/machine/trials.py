"""How any machine is tuned: by kicks and moves of its own model."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.jobs import UNUSED_ON_MACHINES
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control.machine.shaping import shaper_for
from powerctl_ros.control.model import Array
from powerctl_ros.simulation.trial import Run

from ..model_file import rounded
from ..tune import Case, Trial, Tuning
from .causes import suspects
from .family import ON_ROPE, Family
from .model import MachineModel
from .model_trial import PERIODS, measured_swing, run_model, tightest

_DAMPED = 0.05  # so much may be left at the end of a trial
_HARM = 1.5  # times the undamped peak, which no swing may pass
_ACTED, _NO_BETTER = 2.0, 1.02  # periods from which the mean swing counts; its most, over undamped
_MOST_HIDDEN = 0.3  # of a swing, that may be put down to noise
_CEILING = 3.0  # times the largest undamped swing of the trials: the default of swing_max
_FRACTIONS = (0.74, 0.5)
_SAME_LIMIT = 1.1  # times a limit that was seen, within which one that is told agrees


class MachineCase(Case):
    """What a trial leaves is a share of its undamped swing. `limit` is the largest push."""

    swept, damped = ("gain", "lag", "frequency"), _DAMPED
    shown: ClassVar = {"kick": Trial(), "move": Trial(scenario="move")}
    unused = UNUSED_ON_MACHINES

    def __init__(self, family: Family, limit: float) -> None:
        self.family, self._limit, self._base = family, limit, Config()
        self.subject = f"a machine that rings at {abs(family.nominal.poles[0]) / math.tau:.4g} Hz"

    def candidates(self, base: Config) -> Iterable[Config]:
        output, self._base = self.family.machine.output, base
        if output.startswith("/") and not base.estimator.sensor:
            with contextlib.suppress(ConfigError):
                base = with_overrides(base, {"estimator.sensor": output})
        for share in _FRACTIONS:
            config = machine_config(self.family, base, self._limit, share)
            ceiling = base.estimator.swing_max or rounded(_CEILING * self._largest_swing(config), 2)
            yield with_overrides(config, {"estimator.swing_max": ceiling})

    def _largest_swing(self, config: Config) -> float:
        """In the sensor's unit, of the undamped kick and the hardest move, across the schedule."""
        places = (None, *self.family.tried)
        trials = (Trial(scenario=name, at=at) for name in ("kick", "hardest") for at in places)
        return max(measured_swing(self.family, config, trial) for trial in trials)

    def corners(self) -> list[Trial]:
        gain = 1 + max(self.family.machine.held_out_error, 0.15)
        errors = [
            Trial(gain**a, 10.0 * a * b, 1.03**b, ends=(a, b)) for a in (1, -1) for b in (1, -1)
        ]
        others = [Trial(at=at) for at in self.family.tried]
        moves = [dataclasses.replace(t, scenario="move") for t in (Trial(), *errors[:2], *others)]
        return [Trial(), *errors, *others, *moves]

    def run(self, config: Config, trial: Trial, damped: bool = True) -> Run:
        return run_model(self.family, config, trial, damped)

    def added(self, config: Config, run: Run) -> dict[str, Array]:
        period = math.tau / self.family.nominal.poles[0].imag
        limits = tightest(config.power_controller.drive, self.family.machine.drive)
        pushes = (run := run._replace(time=run.time * period)).pushes(limits)
        travel = np.cumsum(pushes) * (run.time[1] - run.time[0])
        return {"Push": pushes, f"Added travel ({self._travel_unit(config)})": travel}

    def _travel_unit(self, config: Config) -> str:
        """A twist is in SI units, and so is the speed of a crane that is known by its rope."""
        source = config.relay.field if config.relay.is_speed else self.family.machine.input
        if re.search(r"\bangular\.[xyz]$", source):
            return "rad"
        is_metres = re.search(r"\blinear\.[xyz]$", source) or self.family.machine.input == ON_ROPE
        return "m" if is_metres else "input unit times s"

    def _largest_travel(self, tuning: Tuning) -> float:
        panels = (self.added(tuning.config, ours) for ours, _ in tuning.runs.values())
        return max(float(abs(travel).max()) for _, travel in map(dict.values, panels))

    def outcome(self, tuning: Tuning) -> str:
        kick, move = (_share(*tuning.runs[name], 5) for name in ("kick", "move"))
        text = (
            f"{kick:.1%} of a kick's swing and {move:.1%} of a move's are left after five periods"
        )
        if (unit := self._travel_unit(tuning.config)) in ("m", "rad"):
            text += (
                f", and the pushes add up to {self._largest_travel(tuning):.2g} {unit} of travel"
            )
        return text

    def left(self, config: Config, trial: Trial) -> float:
        """Beyond the sensor's noise. Or, if it does harm, its swing over the undamped one."""
        ours, alone = (self.run(config, trial, on) for on in (True, False))
        peak = float(ours.swing.max() / alone.swing.max())
        start, later = _start(alone), ours.time >= _ACTED
        hidden = min(self.family.machine.noise, _MOST_HIDDEN * start)
        mean = float(
            ours.swing[later].mean() / max(alone.swing[later].mean(), hidden, _DAMPED * start)
        )
        if not trial.swept and (peak > _HARM or mean > _NO_BETTER):
            return max(peak, mean)
        return max(_share(ours, alone, PERIODS) - hidden / start, 0.0)

    def passes(self, left: Sequence[float]) -> bool:
        return max(left) < _DAMPED

    def refusal(self, best: float) -> str:
        outcome = f"{best:.1%} of a kick or a move is left after {PERIODS} periods"
        if best > 1:
            outcome = f"in its own trial it makes the swing {best:.2f} times as large"
        return f"the method cannot damp this machine: {outcome}"

    def cause(self, trial: Trial) -> str:
        for family, base, words in suspects(self.family, self._base, self._limit):
            case = MachineCase(family, self._limit)
            trials = dict.fromkeys([trial, *case.corners()])
            for config in case.candidates(base):
                if all(case.left(config, each) < _DAMPED for each in trials):
                    return words
        return (
            "no one of its noise, rate, delay and limits is the cause by itself; "
            "try another --limit, or a sensor that sees only the swing"
        )

    def describe(self, tuning: Tuning) -> tuple[dict[str, Any], dict[str, str]]:
        (left, *corners), runs = tuning.corners, tuning.runs
        delays = {k: shaper_for(self.family.nominal, k)[-1][0] for k in ("zv", "zvd", "ei")}
        shares = {name: [_share(*pair, n) for n in (2, 5)] for name, pair in runs.items()}
        travel = self._largest_travel(tuning)
        block = tuning.config.power_controller
        figures = {"limit": self._limit, "trials": len(tuning.left), "shaper_delay_s": delays}
        figures |= {"left_after_ten_periods": left, "worst_left": max(corners)}
        figures |= {"left_after_two_and_five_periods": shares, "largest_travel": travel}
        figures["swing_max"] = ceiling = tuning.config.estimator.swing_max
        source = f"{_CEILING:g} times the largest undamped swing of the trials; see --swing-max"
        rows = {
            "Largest push": f"{self._limit:g}",
            "Stops beyond a swing of": f"{ceiling:g} in the sensor's unit"
            + (f", which is {source}" if not self._base.estimator.swing_max else ""),
            "Drive's limits in the trials": self._limits_tried(tuning.config),
        }
        for name, (two, five) in shares.items():
            rows[f"Left of a {name}"] = f"{two:.1%} after two periods, {five:.1%} after five"
        rows["Left after ten periods"] = (
            f"{max(corners):.1%} beyond the noise, at worst in the model's corners"
        )
        if tuning.config.command in ("", "speed"):
            rows["Largest travel that the pushes add"] = (
                f"{travel:.3g} {self._travel_unit(tuning.config)}"
            )
        if at := block.schedule.at:
            rows["Schedule"] = f"from {at[0]:g} to {at[-1]:g}"
        rows["Delay that relay.shaper would add"] = ", ".join(
            f"{kind} {delay:.3g} s" for kind, delay in delays.items()
        )
        return figures, rows

    def _limits_tried(self, config: Config) -> str:
        limits = tightest(config.power_controller.drive, self.family.machine.drive)
        named = {"--slew": limits.slew, "--command-max": limits.command_max}
        return ", ".join(f"{flag} {x:g}" if x else f"no {flag}" for flag, x in named.items())


def _start(alone: Run) -> float:
    """The undamped swing, as that begins to fade."""
    return float(alone.between(0.5, 1).swing.max())


def _share(ours: Run, alone: Run, periods: float) -> float:
    """The swing after so many `periods`, over that."""
    return float(np.interp(periods, ours.time, ours.swing) / _start(alone))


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
    """`base` with whatever is given of the drive."""
    given = {"command": command, "slew": slew, "command_max": command_max}
    drive = {f"power_controller.drive.{name}": value for name, value in given.items() if value}
    return with_overrides(base, drive)


def with_limits_seen(base: Config, machine: MachineModel) -> tuple[Config, list[str]]:
    """`base` with the limits that `identify` saw, unless it has others. Also says so."""
    block, notes = base.power_controller, []
    for name in ("slew", "command_max"):
        seen, told = getattr(machine.drive, name), getattr(block.drive, name)
        flag = f"--{name.replace('_', '-')}"
        if seen and not told:
            base = with_overrides(base, {f"power_controller.drive.{name}": rounded(seen, 3)})
            notes.append(f"no {flag}, so the {seen:.3g} that identify saw is used")
        elif seen and not 0 < told < _SAME_LIMIT * seen:
            notes.append(f"identify saw a tighter limit of the drive; give {flag} {seen:.3g}")
    return base, notes
