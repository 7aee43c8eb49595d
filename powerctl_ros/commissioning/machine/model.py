"""An identified machine, and format 2 of `model.yaml`."""

from dataclasses import dataclass
from typing import Any

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.declaration import parameter, values
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.schema import ModelConfig
from powerctl_ros.control.model import Model
from powerctl_ros.control.prior import prior_model, written

from .fit import ModalFit

_NO_MODES = ModelConfig()


def model_overrides(modes: ModelConfig, delay: float) -> dict[str, object]:
    """The parameters that say the same."""
    given = {f"power_controller.model.{key}": value for key, value in values(modes).items()}
    return given | {"power_controller.delay": delay, "power_controller.friction_voltage": 0}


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

    @classmethod
    def of(cls, fit: ModalFit, **facts: Any) -> "MachineModel":
        """From a fit, and the other `facts` about its data."""
        model, modes = fit.model, written(fit.model)
        largest = float(abs(fit.pushed - fit.pushed.mean()).max())
        error = fit.held_out_error
        return cls(
            modes, model.delay, fit.noise, largest_input=largest, held_out_error=error, **facts
        )

    def dynamics(self) -> Model:
        """Raises `ConfigError` if the numbers make no model."""
        if not self.model.frequencies:
            raise ConfigError("model.frequencies is empty; run 'powerctl identify' again")
        return prior_model(with_overrides(Config(), model_overrides(self.model, self.delay)))

    def modes(self) -> list[dict[str, Any]]:
        """Under the keys that `--json` prints. `damped` is false for one that dies by itself."""
        columns = self.model.frequencies, self.model.damping_ratios, self.dynamics().weights()
        return [
            {"frequency_hz": hz, "damping_ratio": ratio, "damped": weight > 0}
            for hz, ratio, weight in zip(*columns, strict=True)
        ]
