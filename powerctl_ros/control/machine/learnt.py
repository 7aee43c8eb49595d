"""What the learner has learnt of a machine: in figures, in words, and as a config."""

import cmath
import dataclasses
import math

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.config.loading import with_overrides

from ..model import Model
from ..prior import model_parameters, prior_model
from ..signals import Learnt
from .constants import SURE
from .hypothesis import Hypothesis
from .learner import Learner
from .schedule import Schedule

# Beyond these differences from the model, the user is warned.
_FREQUENCY, _GAIN, _PHASE = 0.1, 2.0, math.radians(45)


def learnt_of(learner: Learner, t: float) -> Learnt | None:
    """The figures of the first mode at time `t`, or None while its gain is unknown."""
    if (known := learner.known) is None:
        return None
    pole, gain, layout = known.poles[0], _path(known), known.layout
    gain_error = math.sqrt(known.variances(layout.gain)[0] / 2)
    omega_error = math.sqrt(known.P.diagonal()[layout.pole][1])
    return Learnt(
        t,
        frequency_hz=float(pole.imag / math.tau),
        frequency_error_hz=omega_error / math.tau,
        gain=abs(gain),
        gain_error=gain_error,
        phase_deg=math.degrees(cmath.phase(gain)),
        phase_error_deg=math.degrees(gain_error / abs(gain)),
        delay_s=float(known.delay),
        warning=_difference(known, learner.model, omega_error, gain_error),
    )


def learnt_config(config: Config, learner: Learner) -> Config:
    """`config` with what is known in the place of its model. A schedule moves along with that."""
    if (known := learner.known) is None:
        return config
    kept = known.in_use
    kept[-1] &= known.is_reached[-1] and not config.power_controller.schedule.at
    model = known.model(known.gains, kept, learner.model.leak)
    if not (table := config.power_controller.schedule).at:
        return with_overrides(config, model_parameters(_sorted(model), {}))
    schedule = Schedule(table, prior_model(config))
    rows = {at: _moved(schedule.model(at), learner.model, model) for at in table.at}
    nominal = _moved(schedule.model(None), learner.model, model)
    return with_overrides(config, model_parameters(nominal, rows))


def _path(hypothesis: Hypothesis, omega: float | None = None) -> complex:
    """The first mode's gain, with the delay's lag at `omega` or else at its own frequency."""
    lag = (omega or hypothesis.poles[0].imag) * hypothesis.delay
    return complex(hypothesis.gains[0] * cmath.exp(-1j * lag))


def _difference(known: Hypothesis, model: Model, omega_error: float, gain_error: float) -> str:
    """A warning if the machine differs significantly from a `model` that is more than a guess."""
    if not model.residues[0]:
        return ""
    omega, told, found = known.poles[0].imag, model.poles[0].imag, []
    ratio = _path(known) / _path(Hypothesis.of(model), omega)
    tolerance, phase = SURE * gain_error / abs(known.gains[0]), cmath.phase(ratio)
    if abs(omega - told) > _FREQUENCY * told + SURE * omega_error:
        found.append(f"it rings at {omega / math.tau:.3g} Hz, and not at {told / math.tau:.3g}")
    if abs(math.log(abs(ratio))) > math.log(_GAIN) + tolerance:
        in_degrees = abs(math.log(abs(ratio) / math.degrees(1.0))) < math.log(_GAIN)
        found.append(
            f"a push moves the reading {abs(ratio):.2g} times as much as in the model"
            + ", as if that were in degrees for radians" * in_degrees
        )
    if abs(phase) > _PHASE + tolerance:
        is_reversed = abs(phase) > math.pi - _PHASE and (known.delay - model.delay) * omega < _PHASE
        late = f"the reading seems {-phase % math.tau / math.tau:.2f} periods late"
        found.append("the sign seems reversed" if is_reversed else late)
    remedy = "; the damper has adapted, but find out why, or call save to keep what it has learnt"
    return "; ".join(found) + remedy * bool(found)


def _sorted(model: Model) -> Model:
    order = np.argsort(np.abs(model.poles)).tolist()
    poles, residues = [model.poles[k] for k in order], [model.residues[k] for k in order]
    return dataclasses.replace(model, poles=poles, residues=residues)


def _moved(model: Model, old: Model, new: Model) -> Model:
    """`model`, changed by the factors that turn `old` into `new`."""
    factors = np.divide(
        new.residues,
        old.residues,
        where=np.array(old.residues) != 0,
        out=0 * np.array(old.residues),
    )
    poles = np.multiply(model.poles, np.imag(new.poles) / np.imag(old.poles)).tolist()
    moved = dataclasses.replace(model, poles=poles, residues=(factors * model.residues).tolist())
    # The rigid part changes as the first mode does, but for that mode's phase.
    size = math.copysign(abs(factors[0]), factors[0].real)
    moved.gain, moved.delay = size * model.gain, new.delay
    return _sorted(moved.steady_as(model.scaled(size)))
