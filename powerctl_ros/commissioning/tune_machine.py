"""From an identified machine to a config, tried in simulation over the model's uncertainty."""

import collections
import dataclasses
import math
import random
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control import Damper
from powerctl_ros.control.shaping import shaper_for

from .machine_model import MachineModel
from .model_file import rounded
from .tune import GAINS, LAGS, reach_along

FREQUENCIES = (0.7, 0.85, 1.0, 1.15, 1.3)  # factors on every mode
_PERIODS, _DAMPED = 10, 0.05  # so much may be left of a kick after so many periods
_FRACTIONS = (0.74, 0.5)
_MOST_SAMPLES = 100  # in a period of the fastest mode; a faster sensor is simulated as averaged
_SWEEPS = (("gain", GAINS), ("lag", LAGS), ("frequency", FREQUENCIES))


@dataclass(frozen=True)
class Error:
    """How the machine differs from its model. `lag` is degrees of phase at the first mode."""

    gain: float = 1.0
    lag: float = 0.0
    frequency: float = 1.0


@dataclass(frozen=True)
class MachineTuning:
    """`left` is the share of a kick that remains after ten periods, for each error tried."""

    machine: MachineModel
    config: Config
    corners: list[Error]
    left: dict[Error, float]

    def figures(self) -> dict[str, Any]:
        """Under the keys that `--json` prints. Each margin is as far as its sweep stays damped."""
        model, margins = self.machine.dynamics(), {}
        for name, axis in _SWEEPS:
            damped = [self.left[Error(**{name: value})] < _DAMPED for value in axis]
            margins[name] = reach_along(axis, damped, len(axis) // 2)
        return {
            "limit": self.config.power_controller.max_voltage,
            "damping_fraction": self.config.power_controller.damping_fraction,
            "trials": len(self.left),
            "left_after_ten_periods": self.left[Error()],
            "worst_left": max(self.left[corner] for corner in self.corners),
            "gain_margin": margins["gain"],
            "phase_margin_deg": margins["lag"],
            "frequency_margin": margins["frequency"],
            "shaper_delay_s": {
                kind: shaper_for(model, kind)[-1][0] for kind in ("zv", "zvd", "ei")
            },
        }


def machine_config(machine: MachineModel, base: Config, limit: float, fraction: float) -> Config:
    """`base` with everything that depends on the machine replaced."""
    omega = machine.dynamics().poles[0].imag
    changes = machine.overrides() | {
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
    exact = ("estimator.wrap", "power_controller.max_voltage")
    return with_overrides(
        base, {name: value if name in exact else rounded(value) for name, value in changes.items()}
    )


def tune_machine(
    machine: MachineModel, base: Config, limit: float, pool: Executor
) -> MachineTuning:
    """Raises `RunFailed` if no setting damps the model and its corners."""
    gain = 1 + max(machine.held_out_error, 0.15)
    corners = [Error(gain**a, 10.0 * a * b, 1.03**b) for a in (1, -1) for b in (1, -1)]
    sweeps = [Error(**{name: value}) for name, axis in _SWEEPS for value in axis]

    def run(config: Config, errors: list[Error]) -> dict[Error, float]:
        count = len(errors := list(dict.fromkeys(errors)))
        found = pool.map(left_of_a_kick, [machine] * count, [config] * count, errors)
        return dict(zip(errors, found, strict=True))

    best = math.inf
    for fraction in _FRACTIONS:
        config = machine_config(machine, base, limit, fraction)
        left = run(config, [Error(), *corners])
        if max(left.values()) < _DAMPED:
            left |= run(config, [error for error in sweeps if error not in left])
            return MachineTuning(machine, config, corners, left)
        best = min(best, max(left.values()))
    model = machine.dynamics()
    raise RunFailed(
        f"the method cannot damp this machine: {best:.0%} of a kick is left after {_PERIODS} "
        f"periods. A push of --limit {limit:g} moves it by {model.reach() * limit:.3g}, its noise "
        f"is {machine.noise:.3g}, and its delay {model.delay * model.poles[0].imag / math.tau:.2f} "
        "periods; allow a larger push, or use a better sensor"
    )


def left_of_a_kick(machine: MachineModel, config: Config, error: Error) -> float:
    """Kick each mode of the model with `error`, by as much as one full push could undo."""
    model = machine.dynamics().scaled(error.gain)
    period, weights = math.tau / model.poles[0].imag, model.weights()
    dt = max(1 / machine.sample_rate, math.tau / model.poles[-1].imag / _MOST_SAMPLES)
    noise, lag = machine.noise / math.sqrt(dt * machine.sample_rate), error.lag / 360 * period
    model = dataclasses.replace(model, poles=[pole * error.frequency for pole in model.poles])
    # A machine that answers early is tried as a controller that expects more delay.
    damper = Damper(with_overrides(config, {"power_controller.delay": model.delay - min(lag, 0.0)}))
    steps, part = divmod((model.delay + max(lag, 0.0)) / dt, 1)
    line = collections.deque([0.0] * (int(steps) + 2), maxlen=int(steps) + 2)
    size = config.power_controller.max_voltage / error.gain
    kick = [-1j * size * min(reach, model.reach()) for reach in model.reaches()]
    z, q, w, draw = 0.0, [0j] * len(kick), 0.0, random.Random(0)
    for n in range(-round(period / dt), round(_PERIODS * period / dt)):
        q = q if n else kick
        reading = z + sum(q).real + model.feedthrough * w + draw.gauss(0.0, noise)
        line.append(damper.step(n * dt, reading))
        w = part * line[0] + (1 - part) * line[1]
        z, q, _ = model.advance(z, q, [w], dt)
    swing = [mode - still for mode, still in zip(q, model.at_rest(w), strict=True)]
    after, before = (
        sum(weight * abs(mode) for weight, mode in zip(weights, modes, strict=True))
        for modes in (swing, kick)
    )
    return float(after / before)
