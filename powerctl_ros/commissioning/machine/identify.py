"""Identifies any machine with one input."""

from ..identification import Identification
from ..record import Record
from .fit import fit_modes
from .model import MachineModel
from .pages import describe_machine, fit_charts


def identify(data: Record) -> Identification[MachineModel]:
    """Raises `RunFailed`, with what to try, where the data supports no model."""
    dt, *signals = data.evenly()
    fit, names = fit_modes(dt, *signals), {"input": data.input_name, "output": data.reading_name}
    model = MachineModel.of(fit, sample_rate=1 / dt, wrap=data.wrap, **names)
    figures = {"modes": model.modes(), "held_out_error": model.held_out_error}
    figures |= {"delay_s": model.delay, "noise": model.noise}
    title, rows = f"From {model.input} to {model.output}", describe_machine(model)
    return Identification(model, figures, rows, list(data.warnings), title, fit_charts(model, fit))
