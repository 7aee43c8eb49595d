"""An identified machine, as `model.yaml` holds it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.declaration import parameter, values
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.schema import ModelConfig
from powerctl_ros.control.model import Model
from powerctl_ros.control.prior import modal_model, written

from .intervals import HalfWidths, phases

if TYPE_CHECKING:
    from .fit import ModalFit

_NO_MODES = ModelConfig()


@dataclass(frozen=True)
class Uncertainty:
    """Half the width of each 95 % interval."""

    frequencies: tuple[float, ...] = parameter((), "Hz", "Half of each frequency's 95 % interval")
    damping_ratios: tuple[float, ...] = parameter((), "", "The same of each damping ratio")
    gains: tuple[float, ...] = parameter((), "", "The same of each mode's gain, as a share of it")
    phases: tuple[float, ...] = parameter((), "deg", "The same of each mode's phase")
    delay: float = parameter(0.0, "s", "The same of the delay", 0, 1e30)


@dataclass(frozen=True)
class DriveModel:
    """The limits through which the model was fitted."""

    dead_zone: float = parameter(0.0, "in", "Input under which the drive does nothing", 0, 1e30)
    command_max: float = parameter(0.0, "in", "Largest input it follows; 0 is unseen", 0, 1e30)
    slew: float = parameter(0.0, "in/s", "Fastest change it follows; 0 is unseen", 0, 1e30)


_UNKNOWN, _LINEAR = Uncertainty(), DriveModel()


@dataclass(frozen=True)
class MachineModel:
    """The numbers of `control.model.Model`, in the units of the data, and how well they fit."""

    model: ModelConfig = _NO_MODES
    delay: float = parameter(0.0, "s", "Dead time from the input to its effect", 0, 100)
    noise: float = parameter(0.0, "out", "Sensor noise, rms", 0, 1e30)
    sample_rate: float = parameter(100.0, "Hz", "Sampling rate of the data", 1e-3, 1e7)
    largest_input: float = parameter(1.0, "in", "Largest push in the data", 1e-30, 1e30)
    wrap: float = parameter(0.0, "out", "Turn at which the reading wraps; 0 is none", 0, 1e30)
    held_out_error: float = parameter(0.0, "", "Unexplained share of the held-out response", 0, 10)
    input: str = parameter("", "", "Name of the input in the data")
    output: str = parameter("", "", "Name of the output in the data")
    uncertainty: Uncertainty = _UNKNOWN
    drive: DriveModel = _LINEAR

    @classmethod
    def of(cls, fit: "ModalFit", **facts: Any) -> "MachineModel":
        """From a fit, and the other `facts` about its data."""
        hertz, ratios, gains, turns = zip(*fit.half_widths, strict=True)
        return cls(
            written(fit.model),
            fit.model.delay,
            fit.noise,
            largest_input=fit.largest_input,
            held_out_error=fit.validation.error,
            uncertainty=Uncertainty(hertz, ratios, gains, turns, fit.delay_half_width),
            drive=DriveModel(fit.drive.dead_zone, fit.drive.command_max, fit.drive.slew),
            **facts,
        )

    @property
    def has_evidence(self) -> bool:
        """False for a model with no intervals, whose terms were never tested."""
        return (self.uncertainty, self.drive) != (_UNKNOWN, _LINEAR)

    def dynamics(self) -> Model:
        """Raises `ConfigError` if the numbers make no model."""
        if not self.model.frequencies:
            raise ConfigError("model.frequencies is empty; run 'powerctl identify' again")
        given = {f"power_controller.model.{key}": x for key, x in values(self.model).items()}
        with_overrides(Config(), given)  # for its rules
        if not (model := modal_model(self.model, self.delay)).residues[0]:
            raise ConfigError("model.residues_real: the first mode's residue must not be 0")
        return model

    def check(self) -> None:
        """Raises `ConfigError` if the numbers do not belong together."""
        count, fastest = len(self.dynamics().poles), self.model.frequencies[-1]
        if fastest > self.sample_rate / 2:
            raise ConfigError(
                f"sample_rate = {self.sample_rate:g}: the mode at {fastest:.4g} Hz lies above half "
                "that rate, where no sensor shows it; give the sensor's rate, in Hz"
            )
        for name, column in values(self.uncertainty).items():
            if isinstance(column, tuple) and column and (len(column) != count or min(column) < 0):
                raise ConfigError(
                    f"uncertainty.{name} needs one value, 0 or more, for each of {count} modes"
                )

    def half_widths(self) -> list[HalfWidths]:
        """Of each mode. They are zero where the file has none."""
        given, none = self.uncertainty, (0.0,) * len(self.model.frequencies)
        columns = given.frequencies, given.damping_ratios, given.gains, given.phases
        return [
            HalfWidths(*row) for row in zip(*(column or none for column in columns), strict=True)
        ]

    def modes(self) -> list[dict[str, Any]]:
        """Under the keys that `--json` prints. `damped` is false for one that dies by itself."""
        model = self.dynamics()
        columns = self.model.frequencies, self.model.damping_ratios, phases(model), model.weights()
        return [
            {
                "frequency_hz": hz,
                "frequency_interval_hz": [hz - half_width.frequency, hz + half_width.frequency],
                "damping_ratio": ratio,
                "damping_ratio_interval": interval(ratio, half_width.damping_ratio),
                "phase_deg": phase,
                "phase_interval_deg": [phase - half_width.phase, phase + half_width.phase],
                "gain_uncertainty": half_width.gain,
                "damped": weight > 0,
            }
            for hz, ratio, phase, weight, half_width in zip(
                *columns, self.half_widths(), strict=True
            )
        ]


def interval(value: float, half_width: float) -> list[float]:
    """Of something that cannot be negative."""
    return [max(value - half_width, 0.0), value + half_width]
