"""Rules that tie several parameters together."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from .declaration import ConfigError, brief, values
from .schema import ADDER, PAPERS_ESTIMATORS, Config

_WIDEST_BAND, _MOST_MODES = 30, 6
_TOPIC = r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*"


def check_rules(config: Config) -> None:
    """Raise `ConfigError` for the first rule that `config` breaks."""
    for rules in (_estimator, _model, _schedule, _limits, _driver, _relay):
        for name, rule in rules(config):
            raise ConfigError(f"{name} = {brief(values(config)[name])}: {rule}")


def is_field(text: str) -> bool:
    """Whether it is spelt as /topic.field."""
    return bool(re.fullmatch(rf"{_TOPIC}(\..+)?", text, re.ASCII))


def _estimator(config: Config) -> Iterator[tuple[str, str]]:
    block = config.estimator
    if not block.omega_min < block.omega_max <= _WIDEST_BAND * block.omega_min:
        yield (
            "estimator.omega_max",
            f"must be above omega_min = {block.omega_min:g}, and at most {_WIDEST_BAND} times it",
        )
    # Only the paper's methods need tau, so elsewhere its default must not forbid a high band.
    tau_matters = block.method in PAPERS_ESTIMATORS or block.tau != type(block).tau
    if tau_matters and block.tau * block.omega_max >= math.pi:
        yield (
            "estimator.tau",
            "aliases; tau * omega_max must be under pi, so keep tau under "
            f"{math.pi / block.omega_max:.4g} s or lower omega_max = {block.omega_max:g}",
        )
    for name, text in (("sensor", block.sensor), ("schedule", block.schedule)):
        if text and not is_field(text):
            yield f"estimator.{name}", "must be /topic.field, such as /joint_states.position.hoist"


def _model(config: Config) -> Iterator[tuple[str, str]]:
    block = config.power_controller
    numerator = np.trim_zeros(np.array(block.numerator), "f")
    denominator = np.trim_zeros(np.array(block.denominator), "f")
    for name, polynomial in (("numerator", numerator), ("denominator", denominator)):
        sizes = np.abs(polynomial[polynomial != 0])
        if not 0 < len(polynomial) <= 21 or sizes.min() < 1e-60 or sizes.max() > 1e60:
            yield (
                f"power_controller.{name}",
                "must be a polynomial other than zero, of degree 20 at most, "
                "with coefficients between 1e-60 and 1e60 in size",
            )
    if len(numerator) > len(denominator):
        yield (
            "power_controller.numerator",
            "G~ is improper; the numerator's degree must not exceed the denominator's",
        )
    for pole in np.roots(denominator):
        if pole != 0 and pole.real >= -1e-12 * abs(pole):
            yield (
                "power_controller.denominator",
                f"G~ is unstable, with a pole at {pole:.4g}; each pole needs a negative real part",
            )
    modes, count = block.model, len(block.model.frequencies)
    for name in ("damping_ratios", "residues_real", "residues_imag"):
        if len(getattr(modes, name)) != count:
            yield f"power_controller.model.{name}", f"needs one value for each of {count} modes"
    if count > _MOST_MODES or not all(
        a < b for a, b in itertools.pairwise((0, *modes.frequencies))
    ):
        yield "power_controller.model.frequencies", f"must rise from above 0; {_MOST_MODES} at most"
    if not all(0 <= ratio < 1 for ratio in modes.damping_ratios):
        yield "power_controller.model.damping_ratios", "must each be from 0 to under 1"
    if count and not (modes.residues_real[0] or modes.residues_imag[0]):
        if count > 1 or block.schedule.at:
            yield "power_controller.model.residues_real", "the first mode's residue must not be 0"
        if block.law != "predictive":
            yield "power_controller.law", "must be predictive, which alone can learn a gain of 0"


def _schedule(config: Config) -> Iterator[tuple[str, str]]:
    table, modes = config.power_controller.schedule, len(config.power_controller.model.frequencies)
    prefix, count = "power_controller.schedule.", len(table.at)
    if count and (count < 2 or not modes or any(a >= b for a, b in itertools.pairwise(table.at))):
        yield f"{prefix}at", "needs two or more rising values, and modes in power_controller.model"
    for name, column in values(table).items():
        each = modes if name.startswith(("frequencies", "damping", "residues")) else 1
        if len(column) != each * count:
            yield prefix + name, f"needs {each} for each of the {count} values of {prefix}at"
    if not all(1e-9 < hz < 1e9 for hz in table.frequencies):
        yield f"{prefix}frequencies", "must each be between 1e-9 and 1e9 Hz"
    if not all(0 <= ratio < 1 for ratio in table.damping_ratios):
        yield f"{prefix}damping_ratios", "must each be from 0 to under 1"
    if min(table.leak, default=0) < 0:
        yield f"{prefix}leak", "must not be negative"
    firsts = list(map(complex, table.residues_real, table.residues_imag))[:: modes or 1]
    if any((a * b.conjugate()).real <= 0 for a, b in itertools.pairwise(firsts)):
        yield f"{prefix}residues_real", "the first mode's residue must not vanish or turn round"


def _limits(config: Config) -> Iterator[tuple[str, str]]:
    pi = config.pi_regulator
    if pi.voltage_max <= pi.voltage_min:
        yield "pi_regulator.voltage_max", f"must be above voltage_min = {pi.voltage_min:g}"
    if not pi.voltage_min <= pi.gravity_voltage <= pi.voltage_max:
        yield (
            "pi_regulator.gravity_voltage",
            f"must be within the voltage limits, {pi.voltage_min:g} to {pi.voltage_max:g} V",
        )
    for node in ("plant_sim", "voice_coil_driver"):
        guard = getattr(config, node).guard
        if guard.position_max <= guard.position_min:
            yield f"{node}.guard.position_max", f"must be above {guard.position_min:g}, the minimum"


def _relay(config: Config) -> Iterator[tuple[str, str]]:
    block = config.relay
    pattern, example = {
        "Float64MultiArray": (r"\d{0,4}", "an index from 0"),
        "Twist": (r"(linear|angular)\.[xyz]", "a field such as linear.x"),
        "JointTrajectory": (r".+", "a joint's name"),
    }.get(block.type.removesuffix("Stamped"), (r".*", ""))
    if not re.fullmatch(pattern, block.field):
        yield "relay.field", f"must be {example}, for a {block.type}"
    for name in ("input_topic", "output_topic"):
        if not re.fullmatch(_TOPIC, getattr(block, name), re.ASCII):
            yield f"relay.{name}", "must be a topic's name, such as /base/cmd_vel"
    if block.input_topic == block.output_topic:
        yield "relay.output_topic", "must differ from input_topic, or the relay would feed itself"
    if block.type == ADDER:
        if block.shaper != "none":
            yield "relay.shaper", "must be none, as the adder never changes your command"
        if config.power_controller.law != "predictive":
            yield "power_controller.law", "must be predictive, for the adder"


def _driver(config: Config) -> Iterator[tuple[str, str]]:
    block = config.voice_coil_driver
    if block.nidaqmx.input_max <= block.nidaqmx.input_min:
        yield "voice_coil_driver.nidaqmx.input_max", "must be above input_min"
    volts, positions = block.calibration.volts, block.calibration.positions
    if len(volts) != len(positions) or len(volts) == 1:
        yield (
            "voice_coil_driver.calibration.positions",
            f"needs one position for each of the {len(volts)} volts, and at least two points",
        )
    for name, points in (("volts", volts), ("positions", positions)):
        signs = {(b > a) - (b < a) for a, b in itertools.pairwise(points)}
        if len(signs) > 1 or 0 in signs:
            yield f"voice_coil_driver.calibration.{name}", "must only rise or only fall"
