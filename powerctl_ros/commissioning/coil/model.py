"""The identified voice-coil rig."""

import cmath
from dataclasses import dataclass

from powerctl_ros.config.declaration import parameter
from powerctl_ros.simulation.rig import Mechanics

_NO_LAG = 1e-5  # s; the coil's own lag is part of the model's delay


@dataclass(frozen=True)
class RigModel:
    """lag z'' + z' = speed_gain (u(t - delay) - gravity - friction sign(z')) + coupling (y - z)
    y'' + 2 decay y' = omega^2 (z - y)

    z is the actuator, y the load and u the voltage. The defaults are the paper's rig.
    """

    omega: float = parameter(16.33, "rad/s", "Resonance with the actuator held", 1e-3, 1e5)
    decay: float = parameter(0.006, "1/s", "Decay of that ringing", 0, 1e5)
    speed_gain: float = parameter(0.01641, "m/(V s)", "Actuator speed per volt", 1e-12, 1e6)
    coupling: float = parameter(1.0, "1/s", "Actuator speed per metre of spring stretch", 0, 1e6)
    lag: float = parameter(0.003, "s", "Time constant of the actuator's speed", 1e-8, 100)
    delay: float = parameter(0.0012, "s", "Dead time from command to force", 0, 100)
    gravity_voltage: float = parameter(4.0339, "V", "Voltage that holds the weight", 0, 1e6)
    friction_voltage: float = parameter(0.152, "V", "Voltage that overcomes friction", 0, 1e6)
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
