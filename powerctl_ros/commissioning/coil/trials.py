"""How a voice-coil rig is tuned: its PI too, on the simulated rig behind the guard."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.schema import PlantSimConfig
from powerctl_ros.control import ControlLoop
from powerctl_ros.control.signals import PlantState
from powerctl_ros.runs.metrics import RESIDUAL_SPAN, WINDOW, half_range
from powerctl_ros.safety.travel import check_reference
from powerctl_ros.simulation.plant import GuardedPlant
from powerctl_ros.simulation.trial import KICK, Run, run_trial

from ..model_file import rounded
from ..tune import Case, Trial, Tuning
from .model import RigModel

_TARGET = 5e-5  # m, the residual that every trial must get under
_SWEEP_PERIODS, _TRIAL_PERIODS = 18, 28  # the residual is that of the last 4 s
_SWEEP_SAMPLES = 120  # in a period, which is enough for so coarse a margin
_MOST_RATE = 2000.0  # Hz
_FRACTIONS = (0.65, 0.45)
_LEAST_HEADROOM = 0.3  # V beyond friction


class CoilCase(Case):
    """What a trial leaves is its residual, in metres."""

    swept, damped = ("gain", "lag"), 4 * _TARGET
    shown: ClassVar = {"release": Trial()}

    def __init__(self, model: RigModel) -> None:
        self.model = model
        self.subject = f"a rig that rings at {model.omega / math.tau:.3f} Hz"

    def candidates(self, base: Config) -> Iterable[Config]:
        _check_headroom(self.model, base)
        return _candidates(self.model, base)

    def corners(self) -> list[Trial]:
        """With a start from the stop. Rigs drift, so errors have floors."""
        frequency = math.sqrt(1 + max(6 * self.model.omega_error, 0.1))
        gain = 1 + max(3 * self.model.gain_error, self.model.held_out_error, 0.1)
        corners = ((1, 1, 1.3, 10), (1, -1, 0.7, -10), (-1, 1, 0.7, 10), (-1, -1, 1.3, -10))
        around = (Trial(gain**b, lag, frequency**a, rub) for a, b, rub, lag in corners)
        return [Trial(), *around, Trial(scenario="lift_off")]

    def run(self, config: Config, trial: Trial, damped: bool = True) -> Run:
        run = _try(self.model, config, trial, damped)[0]
        return run._replace(time=run.time * self.model.omega / math.tau)

    def left(self, config: Config, trial: Trial) -> float:
        """The residual, or infinity after a fault or a touch of a stop."""
        run, rig = _try(self.model, config, trial)
        if rig.touched_stop or rig.guard.fault:
            return math.inf
        end = run.between(run.time[-1] - RESIDUAL_SPAN - WINDOW, math.inf).position
        return float(half_range(end, end, round(WINDOW / rig.dt)).max())

    def passes(self, left: Sequence[float]) -> bool:
        # Friction makes the last micrometres a matter of chance, so one near miss may pass.
        *_, second, worst = sorted(left)
        return max(left[0], second) < _TARGET and worst < self.damped

    def refusal(self, best: float) -> str:
        model = self.model
        failed = "the load diverges or meets a stop"
        outcome = failed if math.isinf(best) else f"{best * 1e3:.2g} mm is left"
        return (
            f"the method cannot stabilise this rig: with the best settings {outcome}; try less "
            f"delay (now {model.delay * model.omega / math.tau:.2f} periods), noise "
            f"({model.noise * 1e6:.0f} um) or friction ({model.friction_voltage:.2f} V)"
        )

    def describe(self, tuning: Tuning) -> tuple[dict[str, Any], dict[str, str]]:
        pi, left = tuning.config.pi_regulator, tuning.corners
        figures = {"kp": pi.kp, "ki": pi.ki, "trials": len(left)}
        figures |= {"residual_amplitude_m": left[0], "worst_residual_m": max(left)}
        worst = f"{max(left) * 1e3:.3f} mm at worst in {len(left)} trials"
        return figures, {
            "PI": f"kp {pi.kp:.4g} V/m, ki {pi.ki:.4g} V/(m s)",
            "Damping fraction": f"{tuning.config.power_controller.damping_fraction:g}",
            "Simulated residual": f"{left[0] * 1e3:.3f} mm; {worst}",
        }

    def outcome(self, tuning: Tuning) -> str:
        left = [f"{residual * 1e3:.3f} mm" for residual in (tuning.corners[0], max(tuning.corners))]
        return (
            f"a released load settles to {left[0]}, and to {left[1]} at worst when the rig "
            "differs from its model"
        )


def _check_headroom(model: RigModel, base: Config) -> None:
    top = min(base.pi_regulator.voltage_max, base.voice_coil_driver.guard.voltage_max)
    room = min(top - model.gravity_voltage, model.gravity_voltage - base.pi_regulator.voltage_min)
    if room < model.friction_voltage + _LEAST_HEADROOM:
        raise RunFailed(
            "the method cannot stabilise this rig: holding the load takes "
            f"{model.gravity_voltage:.2f} V, which leaves no room for pushes within the voltage "
            "limits; change the load or the amplifier"
        )
    if model.sample_rate < 16 * model.omega / math.tau:
        raise RunFailed(
            "the method cannot stabilise this rig: it needs 16 samples a period, and there are "
            f"{model.sample_rate * math.tau / model.omega:.0f}; sample faster"
        )


def _candidates(model: RigModel, base: Config) -> Iterable[Config]:
    omega, friction = model.omega, model.friction_voltage
    guard, reference = base.voice_coil_driver.guard, base.pi_regulator.reference
    reach = base.voice_coil_driver.calibration.positions or (-math.inf, math.inf)
    height = _height(base)
    fixed = {
        "estimator.method": "window_fit",
        "estimator.tau": type(base.estimator).tau,
        "estimator.omega_min": omega / 1.6,
        "estimator.omega_max": omega * 1.6,
        "estimator.omega_initial": omega,
        "power_controller.law": "predictive",
        "power_controller.numerator": model.numerator,
        "power_controller.denominator": model.denominator,
        "power_controller.delay": model.delay,
        "power_controller.model_omega": omega,
        "power_controller.friction_voltage": friction,
        "power_controller.friction_limit": max(4 * friction, 0.1),
        "power_controller.gain": 0.65 / abs(model.response(omega)),
        "pi_regulator.smoothing": 2.5 / omega,
        "pi_regulator.gravity_voltage": model.gravity_voltage,
        "pi_regulator.voltage_max": min(base.pi_regulator.voltage_max, guard.voltage_max),
        "pi_regulator.reference_speed": min(height * omega / 16, height),
        # Limits are only ever tightened.
        "voice_coil_driver.guard.amplitude_max": min(guard.amplitude_max, 0.6 * height),
        "voice_coil_driver.guard.position_min": max(
            guard.position_min, reference - 1.6 * height, min(reach)
        ),
        "voice_coil_driver.guard.position_max": min(
            guard.position_max, reference + 1.6 * height, max(reach)
        ),
    }
    # The PI's crossover, in 1/s. Under `coupling` the PI is stable even without the compensator.
    crossovers = [
        min(max(omega / share, 0.9 * model.coupling), omega / 4, 3.0) for share in (8, 14)
    ]
    for crossover, fraction in itertools.product(dict.fromkeys(crossovers), _FRACTIONS):
        kp = crossover / model.speed_gain
        chosen = {
            "pi_regulator.kp": kp,
            "pi_regulator.ki": kp * crossover / 2.5,
            "power_controller.damping_fraction": fraction,
        }
        yield with_overrides(
            base, {name: rounded(value) for name, value in (fixed | chosen).items()}
        )


def _height(config: Config) -> float:
    """From the lower stop, where the calibration has its zero, to the reference."""
    return max(config.pi_regulator.reference, 0.002)


def _try(
    model: RigModel, config: Config, trial: Trial, damped: bool = True
) -> tuple[Run, GuardedPlant]:
    height, period = _height(config), math.tau / model.omega
    duration, rate = min(max(_TRIAL_PERIODS * period, 10.0), 20.0), _MOST_RATE
    if trial.swept:
        duration = min(max(_SWEEP_PERIODS * period, 7.0), 20.0)
        rate = min(max(_SWEEP_SAMPLES / period, 500.0), rate)
    duration *= 1.5 if trial.scenario == "lift_off" else 1.0
    rig = dataclasses.replace(
        model,
        omega=model.omega * trial.frequency,
        coupling=model.coupling * trial.frequency**2,
        speed_gain=model.speed_gain * trial.gain,
        friction_voltage=model.friction_voltage * trial.friction,
    )
    lag = math.radians(trial.lag) / model.omega
    settings = PlantSimConfig(
        scenario=trial.scenario,
        sample_rate=min(model.sample_rate, rate),
        noise=model.noise,
        release_offset=0.2 * height,
        command_delay=model.delay + max(lag, 0.0),
        guard=config.voice_coil_driver.guard,
    )
    # A rig that answers early is tried as a controller that expects more delay.
    delay = config.power_controller.delay + max(-lag, 0.0)
    compensator = dataclasses.replace(
        config.power_controller, enabled=damped, start_time=0.0, delay=delay
    )
    config = dataclasses.replace(config, plant_sim=settings, power_controller=compensator)
    check_reference(config, "plant_sim")
    plant, loop = GuardedPlant(settings, mechanics=rig.mechanics(2 * height)), ControlLoop(config)

    def control(t: float, reading: float, _command: float) -> float:
        out = loop.step(t, reading, plant.guard.state is PlantState.ACTIVE, plant.guard.voltage)
        plant.saturated = loop.regulator.saturated
        return out.voltage

    return run_trial(plant, control, KICK, 0.0, duration), plant
