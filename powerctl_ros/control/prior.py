"""The model that a config describes, before anything is learnt."""

import cmath
import math
from collections.abc import Mapping

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.config.declaration import values
from powerctl_ros.config.schema import ModelConfig

from .model import Model

_FAST = 3.0  # times the resonance; a pole or zero of G~ beyond that is only a delay


def prior_model(config: Config) -> Model:
    """From `power_controller.model` if it has modes, and otherwise from G~ and the band."""
    block, given = config.power_controller, config.power_controller.model
    if not given.frequencies:
        return _from_forward_path(config)
    return modal_model(given, block.delay, block.friction_voltage)


def modal_model(given: ModelConfig, delay: float, friction: float = 0.0) -> Model:
    """From the numbers as they are written to a file."""
    modes = zip(given.frequencies, given.damping_ratios, strict=True)
    return Model(
        poles=[math.tau * hz * complex(-ratio, math.sqrt(1 - ratio**2)) for hz, ratio in modes],
        residues=list(map(complex, given.residues_real, given.residues_imag)),
        gain=given.gain,
        leak=given.leak,
        feedthrough=given.feedthrough,
        delay=delay,
        friction=friction,
    )


def written(model: Model) -> ModelConfig:
    """The inverse of `modal_model`: the model's numbers as a file holds them."""
    return ModelConfig(
        tuple(abs(pole) / math.tau for pole in model.poles),
        tuple(abs(pole.real / abs(pole)) for pole in model.poles),
        tuple(residue.real for residue in model.residues),
        tuple(residue.imag for residue in model.residues),
        model.gain,
        model.leak,
        model.feedthrough,
    )


def model_parameters(nominal: Model, table: Mapping[float, Model]) -> dict[str, object]:
    """The config's parameters for this model, with the `table` as its schedule."""
    rows, given = [values(written(model)) for model in table.values()], values(written(nominal))
    found: dict[str, object] = {"delay": nominal.delay, "schedule.at": tuple(table)}
    for name, value in given.items():
        cells = (row[name] if isinstance(value, tuple) else [row[name]] for row in rows)
        found[f"model.{name}"] = value
        found[f"schedule.{name}"] = tuple(number for cell in cells for number in cell)
    return {f"power_controller.{name}": value for name, value in found.items()}


def _from_forward_path(config: Config) -> Model:
    """y'' + omega^2 y = G~ u has one mode, and a rigid part if G~ has a slow pole."""
    block, band = config.power_controller, config.estimator
    omega = min(max(block.model_omega or band.omega_initial, band.omega_min), band.omega_max)
    numerator = np.array(block.numerator) * (omega / (block.model_omega or omega)) ** 2
    poles, zeros = np.roots(block.denominator), np.roots(numerator)
    lag = sum((1 / zero).real for zero in zeros if abs(zero) > _FAST * omega)
    lag = max(lag - sum((1 / pole).real for pole in poles if abs(pole) > _FAST * omega), 0.0)
    s = 1j * omega
    forward = complex(np.polyval(numerator, s) / np.polyval(block.denominator, s))
    model = Model([s], [forward * cmath.exp(s * lag) / s], delay=float(block.delay + lag))
    model.offset, model.friction = config.pi_regulator.gravity_voltage, block.friction_voltage
    slow = [pole.real for pole in poles if not pole.imag and abs(pole) < omega]
    if len(slow) != 1:
        return model
    # Near that pole, G~ is omega^2 gain / (s + rate).
    rate = -float(slow[0])
    steep = model.residues[0] * (s + rate) / s
    model.gain = -steep.real
    if model.friction and model.gain:
        # Under friction the pole is the spring's pull, which has to pass the dead zone too.
        model.residues, model.coupling = [steep], rate / model.gain
    else:
        model.leak = rate
    return model
