"""The identified rig, and `model.yaml`."""

import cmath
from dataclasses import dataclass
from pathlib import Path

from powerctl_ros.config import ConfigError
from powerctl_ros.config.declaration import brief, changed, declarations, parameter, values
from powerctl_ros.config.writing import format_value
from powerctl_ros.config.yaml_text import read_yaml
from powerctl_ros.simulation.rig import Mechanics

FORMAT_VERSION = 1
_NO_LAG = 1e-5  # s; the coil's own lag is part of the model's delay


@dataclass(frozen=True)
class RigModel:
    """lag z'' + z' = speed_gain (u(t - delay) - gravity - friction sign(z')) + coupling (y - z)
    y'' + 2 decay y' = omega^2 (z - y)

    z is the actuator, y the load and u the voltage. The defaults are the paper's rig.
    """

    omega: float = parameter(16.33, "rad/s", "Resonance with the actuator held", 0.5, 500)
    decay: float = parameter(0.006, "1/s", "Decay of that ringing", 0, 100)
    speed_gain: float = parameter(0.01641, "m/(V s)", "Actuator speed per volt", 1e-5, 10)
    coupling: float = parameter(1.0, "1/s", "Actuator speed per metre of spring stretch", 0, 1e4)
    lag: float = parameter(0.003, "s", "Time constant of the actuator's speed", 1e-4, 1)
    delay: float = parameter(0.0012, "s", "Dead time from command to force", 0, 1)
    gravity_voltage: float = parameter(4.0339, "V", "Voltage that holds the weight", 0, 10)
    friction_voltage: float = parameter(0.152, "V", "Voltage that overcomes friction", 0, 10)
    noise: float = parameter(1e-5, "m", "Sensor noise, rms", 0, 0.01)
    sample_rate: float = parameter(2000.0, "Hz", "Sampling rate of the data", 1, 1e7)
    position: float = parameter(0.0105, "m", "Mean position during the data", -1e3, 1e3)
    omega_error: float = parameter(0.0, "", "Relative uncertainty of omega", 0, 1)
    gain_error: float = parameter(0.0, "", "Relative uncertainty of speed_gain", 0, 1)
    held_out_error: float = parameter(0.0, "", "Unexplained share of the held-out response", 0, 10)

    @property
    def numerator(self) -> tuple[float, ...]:
        """Of G~(s), from volts to the load's acceleration."""
        return (self.speed_gain * self.omega**2,)

    @property
    def denominator(self) -> tuple[float, ...]:
        """Of G~(s). A little coupling keeps its pole off the origin."""
        return (self.lag, 1.0, max(self.coupling, 1e-3))

    def response(self, omega: float) -> complex:
        """G~(j omega), with the delay."""
        s = 1j * omega
        a, b, c = self.denominator
        return self.numerator[0] / (a * s * s + b * s + c) * cmath.exp(-s * self.delay)

    def mechanics(self, stroke: float) -> Mechanics:
        """The same rig for the simulator, which takes the delay and noise from its config."""
        gain = self.speed_gain / self.lag
        return Mechanics(
            coil_lag=_NO_LAG,
            gain=gain,
            actuator_damping=1 / self.lag,
            coupling=self.coupling / self.lag,
            drag=0.0,
            weight=gain * self.gravity_voltage,
            friction=gain * self.friction_voltage,
            stiffness=self.omega**2,
            load_damping=2 * self.decay,
            stroke=stroke,
        )


def format_model(model: RigModel) -> str:
    """The text of `model.yaml`."""
    lines = ["# A rig, as found by `powerctl identify`. docs/commissioning.md has the equations."]
    lag, _, coupling = model.denominator
    lines += [f"# G~(s) = {model.numerator[0]:.6g} / ({lag:.6g} s^2 + 1 s + {coupling:.6g})"]
    lines += [f"format_version: {FORMAT_VERSION}"]
    for name, value in values(model).items():
        declaration = declarations(RigModel)[name]
        unit = f" [{declaration.unit}]" if declaration.unit else ""
        lines.append(
            f"{name}: {format_value(float(f'{value:.6g}'))}  # {declaration.meaning}{unit}"
        )
    return "\n".join(lines) + "\n"


def load_model(path: Path) -> RigModel:
    """Read `model.yaml`, or the one in the folder `path`. Raises `ConfigError`."""
    path = path / "model.yaml" if path.is_dir() else path
    document = read_yaml(path)
    if "format_version" not in document:
        raise ConfigError(
            f"{path}: no format_version; give the model.yaml that 'powerctl identify' wrote"
        )
    if (version := document.pop("format_version")) not in (
        str(FORMAT_VERSION),
        f"{FORMAT_VERSION}.0",
    ):
        raise ConfigError(
            f"{path}: format_version = {brief(version)}, but this release reads {FORMAT_VERSION}; "
            "update powerctl_ros"
        )
    try:
        model = changed(RigModel(), document)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
    if missing := [name for name in declarations(RigModel) if name not in document]:
        raise ConfigError(f"{path}: {', '.join(missing)} missing; run 'powerctl identify' again")
    return model
