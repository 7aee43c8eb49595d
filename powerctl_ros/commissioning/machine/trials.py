"""How any machine is tuned: by kicks on its own model."""

import collections
import contextlib
import dataclasses
import math
import random
from collections.abc import Iterable, Sequence
from typing import Any

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control import Damper
from powerctl_ros.control.shaping import shaper_for

from ..model_file import rounded
from ..tune import Case, Trial, Tuning
from .model import MachineModel

_PERIODS, _DAMPED = 10, 0.05  # so much may be left of a kick after so many periods
_FRACTIONS = (0.74, 0.5)
_MOST_SAMPLES = 100  # in a period of the fastest mode; a faster sensor is simulated as averaged


class MachineCase(Case):
    """What a trial leaves is a share of its kick. `limit` is the largest push."""

    swept, damped = ("gain", "lag", "frequency"), _DAMPED
    unused = (
        *("pi_regulator", "plant_sim", "voice_coil_driver"),
        *(f"estimator.{name}" for name in ("tau", "frequency_gain", "finite_time_gain")),
        *(f"power_controller.{name}" for name in ("numerator", "denominator", "model_omega")),
        *("estimator.harmonic_gain", "power_controller.centring", "power_controller.gain"),
    )

    def __init__(self, model: MachineModel, limit: float) -> None:
        self.model, self._limit = model, limit
        self.subject = f"a machine that rings at {model.model.frequencies[0]:.4g} Hz"

    def candidates(self, base: Config) -> Iterable[Config]:
        if self.model.output.startswith("/") and not base.estimator.sensor:
            with contextlib.suppress(ConfigError):
                base = with_overrides(base, {"estimator.sensor": self.model.output})
        return (machine_config(self.model, base, self._limit, share) for share in _FRACTIONS)

    def corners(self) -> list[Trial]:
        gain = 1 + max(self.model.held_out_error, 0.15)
        return [Trial(), *(Trial(gain**a, 10.0 * a * b, 1.03**b) for a in (1, -1) for b in (1, -1))]

    def left(self, config: Config, trial: Trial) -> float:
        return left_of_a_kick(self.model, config, trial)

    def passes(self, left: Sequence[float]) -> bool:
        return max(left) < _DAMPED

    def refusal(self, best: float) -> str:
        model, limit = self.model.dynamics(), self._limit
        return (
            f"the method cannot damp this machine: {best:.0%} of a kick is left after {_PERIODS} "
            f"periods. A push of --limit {limit:g} moves it by {model.reach() * limit:.3g}, its "
            f"noise is {self.model.noise:.3g}, and its delay "
            f"{model.delay * model.poles[0].imag / math.tau:.2f} periods; allow a larger push, or "
            "use a better sensor"
        )

    def describe(self, tuning: Tuning) -> tuple[dict[str, Any], dict[str, str]]:
        model, (left, *corners) = self.model.dynamics(), tuning.corners
        delays = {kind: shaper_for(model, kind)[-1][0] for kind in ("zv", "zvd", "ei")}
        figures = {"limit": self._limit, "trials": len(tuning.left), "shaper_delay_s": delays}
        figures |= {"left_after_ten_periods": left, "worst_left": max(corners)}
        worst = f"{max(corners):.1%} at worst in the model's corners"
        return figures, {
            "Largest push": f"{self._limit:g}",
            "Left of a kick after ten periods": f"{left:.1%}; {worst}",
            "Delay that relay.shaper would add": ", ".join(
                f"{kind} {delay:.3g} s" for kind, delay in delays.items()
            ),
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


def left_of_a_kick(machine: MachineModel, config: Config, error: Trial) -> float:
    """Kick each mode of the model with `error`, by as much as one full push could undo."""
    model = machine.dynamics().scaled(error.gain)
    period, weights = math.tau / model.poles[0].imag, model.weights()
    dt = max(1 / machine.sample_rate, math.tau / model.poles[-1].imag / _MOST_SAMPLES)
    noise, lag = machine.noise / math.sqrt(dt * machine.sample_rate), error.lag / 360 * period
    model = dataclasses.replace(model, poles=[pole * error.frequency for pole in model.poles])
    # A machine that answers early is tried as a controller that expects more delay.
    told = {"power_controller.delay": model.delay - min(lag, 0.0), "estimator.swing_max": 0.0}
    damper = Damper(with_overrides(config, told))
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
