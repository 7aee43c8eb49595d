"""From a model to a config, tried in simulation over the model's uncertainty."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from powerctl_ros.analysis.metrics import Array
from powerctl_ros.analysis.simulation import simulate
from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.schema import PlantSimConfig

from .model import RigModel
from .model_file import rounded

TARGET = 5e-5  # m, the residual that every trial must get under
GAINS = (0.4, 0.65, 1.0, 1.5, 2.2)  # the stability map's factors on the rig's gain
LAGS = (-60.0, -30.0, 0.0, 30.0, 60.0)  # and its errors of phase at the resonance, in degrees
_MAP_PERIODS, _TRIAL_PERIODS = 18, 28  # the residual is that of the last 4 s
_MAP_SAMPLES = 120  # in a period, which is enough for so coarse a map
_FRACTIONS = (0.65, 0.45)
_LEAST_HEADROOM = 0.3  # V beyond friction


@dataclass(frozen=True)
class Trial:
    """One simulated rig, as factors on the model. `lag` is degrees of phase at the resonance."""

    stiffness: float = 1.0
    gain: float = 1.0
    friction: float = 1.0
    lag: float = 0.0
    scenario: str = "release"
    duration: float = 20.0
    most_rate: float = 2000.0  # Hz


@dataclass(frozen=True)
class Tuning:
    """`stability` has a residual for each of `GAINS` (rows) and `LAGS`; infinite if it failed."""

    config: Config
    trials: list[Trial]
    residuals: list[float]
    stability: Array

    def figures(self) -> dict[str, Any]:
        """Under the keys that `--json` prints. Margins are as far as the map stays damped."""
        damped = self.stability < 4 * TARGET
        row, column = GAINS.index(1.0), LAGS.index(0.0)
        return {
            "kp": self.config.pi_regulator.kp,
            "ki": self.config.pi_regulator.ki,
            "damping_fraction": self.config.power_controller.damping_fraction,
            "trials": len(self.trials),
            "residual_amplitude_m": self.residuals[0],
            "worst_residual_m": max(self.residuals),
            "gain_margin": reach_along(GAINS, damped[:, column], row),
            "phase_margin_deg": reach_along(LAGS, damped[row], column),
        }


def tune(
    model: RigModel, base: Config, progress: Callable[[float], None] = lambda _: None
) -> Tuning:
    """`base` with everything that depends on the rig replaced. Raises `RunFailed`."""
    _check_headroom(model, base)
    trials, best = _trials(model), math.inf
    counter = itertools.count(1)
    with ProcessPoolExecutor() as pool:

        def run(config: Config, some: Iterable[Trial]) -> Iterable[float]:
            for residual in pool.map(_try, itertools.repeat(model), itertools.repeat(config), some):
                progress(next(counter))
                yield residual

        for config in _candidates(model, base):
            residuals = list(run(config, trials))
            # Friction makes the last micrometres a matter of chance, so one near miss may pass.
            ordered = sorted(residuals)
            if ordered[-2] < TARGET and ordered[-1] < 4 * TARGET and residuals[0] < TARGET:
                length = min(max(_MAP_PERIODS * math.tau / model.omega, 7.0), 20.0)
                rate = min(max(_MAP_SAMPLES * model.omega / math.tau, 500.0), Trial.most_rate)
                cells = [
                    Trial(gain=gain, lag=lag, duration=length, most_rate=rate)
                    for gain in GAINS
                    for lag in LAGS
                ]
                stability = np.array(list(run(config, cells))).reshape(len(GAINS), len(LAGS))
                return Tuning(config, trials, residuals, stability)
            best = min(best, ordered[-1])
    outcome = (
        "the load diverges or meets a stop" if math.isinf(best) else f"{best * 1e3:.2g} mm is left"
    )
    periods = model.delay * model.omega / math.tau
    raise RunFailed(
        f"the method cannot stabilise this rig: with the best settings {outcome}; try less delay "
        f"(now {periods:.2f} periods), noise ({model.noise * 1e6:.0f} um) or friction "
        f"({model.friction_voltage:.2f} V)"
    )


def _check_headroom(model: RigModel, base: Config) -> None:
    top = min(base.pi_regulator.voltage_max, base.voice_coil_driver.guard.voltage_max)
    room = min(top - model.gravity_voltage, model.gravity_voltage - base.pi_regulator.voltage_min)
    if room < model.friction_voltage + _LEAST_HEADROOM:
        raise RunFailed(
            "the method cannot stabilise this rig: holding the load takes "
            f"{model.gravity_voltage:.2f} V, which leaves no room for impulses within the voltage "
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


def _trials(model: RigModel) -> list[Trial]:
    """The model, its corners, and a start from the stop. Rigs drift, so errors have floors."""
    stiffness = 1 + max(6 * model.omega_error, 0.1)
    gain = 1 + max(3 * model.gain_error, model.held_out_error, 0.1)
    corners = ((1, 1, 1.3, 10), (1, -1, 0.7, -10), (-1, 1, 0.7, 10), (-1, -1, 1.3, -10))
    length = min(max(_TRIAL_PERIODS * math.tau / model.omega, 10.0), 20.0)
    return [
        Trial(duration=length),
        *(Trial(stiffness**a, gain**b, rub, lag, duration=length) for a, b, rub, lag in corners),
        Trial(scenario="lift_off", duration=1.5 * length),
    ]


def _try(model: RigModel, config: Config, trial: Trial) -> float:
    """The residual, or infinity after a fault or a touch of a stop."""
    height = _height(config)
    rig = dataclasses.replace(
        model,
        omega=model.omega * math.sqrt(trial.stiffness),
        coupling=model.coupling * trial.stiffness,
        speed_gain=model.speed_gain * trial.gain,
        friction_voltage=model.friction_voltage * trial.friction,
    )
    lag = math.radians(trial.lag) / model.omega
    settings = PlantSimConfig(
        scenario=trial.scenario,
        duration=trial.duration,
        sample_rate=min(model.sample_rate, trial.most_rate),
        noise=model.noise,
        release_offset=0.2 * height,
        command_delay=model.delay + max(lag, 0.0),
        guard=config.voice_coil_driver.guard,
    )
    # A rig that answers early is tried as a controller that expects more delay.
    delay = config.power_controller.delay + max(-lag, 0.0)
    compensator = dataclasses.replace(
        config.power_controller, enabled=True, start_time=0.0, delay=delay
    )
    config = dataclasses.replace(config, plant_sim=settings, power_controller=compensator)
    result = simulate(config, mechanics=rig.mechanics(2 * height))
    if result.touched_stop or result.trace.faults:
        return math.inf
    return float(result.trace.figures()["residual_amplitude_m"])


def reach_along(axis: tuple[float, ...], good: Any, centre: int) -> list[float]:
    low = high = centre
    while low > 0 and good[low - 1]:
        low -= 1
    while high + 1 < len(axis) and good[high + 1]:
        high += 1
    return [axis[low], axis[high]]
