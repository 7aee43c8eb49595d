"""The model of any single-input machine, fitted to what was pushed in and what was read out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from powerctl_ros.control.model import Array, Model

from ..refusal import Refusal, logged_late
from . import checks
from .estimate import Doubt, estimate
from .likelihood import Fit
from .search import search
from .spectra import Mask, Spectra
from .terms import Drive, Pole
from .validation import Validation, validate

_FEWEST_SAMPLES, _FEWEST_PERIODS = 64, 5.0
_WORST_ERROR = 0.5  # on the held-out stretches
_DEPENDENT = 0.5  # share of the input that the reading foretells
_MOST_CLIPPED = 0.7  # of the samples
_NARROW = 5.0  # times by which half the rate is above an input that is too slow
_NOTABLE = 0.05  # of the reading's rms, for a disturbance to be named
_EXPERIMENT = "record random pushes for 60 periods, as 'identify --plant external' does"


@dataclass(frozen=True)
class ModalFit:
    """`noise` is the sensor's, rms. `disturbances` pair what rings unforced with its rms.

    `clipped` is the share of the samples that lie on a rail of the sensor.
    """

    model: Model
    doubts: list[Doubt]
    delay_doubt: float
    drive: Drive
    disturbances: list[tuple[Pole, float]]
    noise: float
    clipped: float
    largest_input: float
    validation: Validation

    @property
    def held_out_error(self) -> float:
        """Rms error over rms response, in the stretches that a fit has not seen."""
        return self.validation.error


class PoorFit(Refusal):
    """A refusal after a fit, whose `validation` is worth seeing."""

    def __init__(self, refusal: Refusal, validation: Validation) -> None:
        super().__init__(refusal.cause, str(refusal))
        self.validation = validation


def fit_modes(
    dt: float,
    u: Array,
    y: Array,
    known: Mask | None = None,
    drive: Drive | None = None,
    tick: Callable[[], None] = lambda: None,
) -> ModalFit:
    """`u[n]` is held from sample n to the next. Only the samples in `known` count.

    `drive` has the limits that are known, and `tick` is called as the work goes on.
    Raises `Refusal` if the record supports no model.
    """
    _check_signals(dt, u, y)
    known, rails = np.ones(len(y), dtype=bool) if known is None else known, checks.at_rails(y)
    # What is nearly all on rails may be a plain copy of an input that has two levels.
    swamped, run = rails.mean() > _MOST_CLIPPED, checks.run_length(y)
    data = Spectra(dt, u, y, known & (swamped | ~rails), run, checks.gap_ends(known))
    likelihood, fit = search(data, drive or Drive(), tick)
    if swamped and fit.terms.poles:
        raise Refusal(
            "clipped",
            f"the sensor is clipped in {rails.mean():.0%} of the samples; push more gently",
        )
    validation, disturbances = validate(likelihood, fit), _disturbances(data, fit)
    if refusal := _refusal(data, fit, validation, disturbances, y):
        raise PoorFit(refusal, validation)
    left = float(data.samples(fit.rest).std()) * math.sqrt(run / data.known.mean())
    noise = min(checks.sensor_noise(y[known & ~rails]), left)
    return ModalFit(
        *estimate(likelihood, fit),
        fit.terms.drive,
        disturbances,
        noise,
        float(rails.mean()),
        float(abs(u - u.mean()).max()),
        validation,
    )


def _too_short(count: int) -> Refusal:
    return Refusal("short", f"the record is too short, at {count} samples; {_EXPERIMENT}")


def _check_signals(dt: float, u: Array, y: Array) -> None:
    if len(y) < _FEWEST_SAMPLES:
        raise _too_short(len(y))
    if not np.ptp(u) or not np.ptp(y):
        still = "output" if np.ptp(u) else "input"
        raise Refusal(
            "still", f"the {still} never changes; check its name, and record while pushing"
        )
    if lines := checks.sines(dt, u):
        count = ("one frequency", "two frequencies", "three frequencies")[len(lines) - 1]
        raise Refusal(
            "sines",
            f"the input has only {count}, {' and '.join(f'{hz:.3g}' for hz in lines)} Hz, which "
            f"says nothing of any other; sweep through the resonance, or {_EXPERIMENT}",
        )


def _disturbances(data: Spectra, fit: Fit) -> list[tuple[Pole, float]]:
    """The largest first."""
    parts = zip(fit.terms.poles, fit.sizes[2:], data.parts(fit.terms)[2:], strict=False)
    waves = [(pole, float(data.samples(sizes @ rows).std())) for pole, sizes, rows in parts]
    least = _NOTABLE * max((size for _, size in waves), default=0.0)
    found = [(pole, size) for pole, size in waves if not pole.forced and size > least]
    return sorted(found, key=lambda pair: -pair[1])


def _refusal(
    data: Spectra, fit: Fit, tested: Validation, others: list[tuple[Pole, float]], y: Array
) -> Refusal | None:
    """Why the fit is no model, if it is none. Each cause is named only if the record shows it."""
    terms, modes, delay = fit.terms, fit.terms.modes, fit.terms.delay + fit.terms.drive.lag
    moved = bool(modes) or terms.feedthrough or terms.leak is not None
    predicts, late = tested.error < _WORST_ERROR, delay < -1.5 * data.dt
    if modes and (periods := modes[0].omega / data.omega[0]) < _FEWEST_PERIODS:
        return Refusal(
            "short",
            f"the record is too short: it has {periods:.1f} periods of a mode near "
            f"{modes[0].hertz:.2g} Hz; record {60 / modes[0].hertz:.0f} s",
        )
    # Feedback leaves the delay as it is, but an input that is logged late hides it.
    early = tested.fed_back and delay <= 0.0
    if modes and predicts and (late or not early):
        return logged_late(delay) if late else None
    if moved and predicts and (late or early):
        return Refusal(
            "follows",
            "the input follows the output, so it is computed from the output or is logged late; "
            "add random pushes to the command, and log those alone, when they are sent",
        )
    if tested.fed_back or checks.dependence(data.u, y[: len(data.u)]) > _DEPENDENT:
        return Refusal(
            "feedback",
            "the input is computed from the output, so the record shows the controller and not "
            "the machine; add random pushes to its command, and give those alone as the input",
        )
    low, high = (omega / math.tau for omega in data.band)
    if not modes and others and not data.excites(others[0][0].omega):
        return Refusal(
            "band",
            f"it rings at {others[0][0].hertz:.3g} Hz, but the input has power only from "
            f"{low:.2g} to {high:.2g} Hz; sweep through the resonance, or {_EXPERIMENT}",
        )
    if moved and predicts:
        tone = f", besides a disturbance at {others[0][0].hertz:.3g} Hz" if others else ""
        return Refusal(
            "no mode",
            f"nothing rings from {max(_FEWEST_PERIODS / data.duration, low):.3g} to {high:.3g} Hz"
            f"{tone}, and this record shows no other frequency; if the machine does swing, use a "
            "sensor that sees it, harder and shorter pushes, or a longer record",
        )
    if not modes and (len(y) < 4 * _FEWEST_SAMPLES or checks.periods(y) <= _FEWEST_PERIODS):
        return _too_short(len(y))
    unexplained = f"{min(tested.error, 1):.0%} of the held-out part is unexplained"
    if moved and not modes and data.band[1] < data.omega[-1] / _NARROW:
        return Refusal(
            "band",
            f"no mode is seen, and the input has power only from {low:.2g} to {high:.2g} Hz; "
            f"sweep through the resonance, or {_EXPERIMENT}",
        )
    if moved:
        seen = f"it rings near {modes[0].hertz:.3g} Hz, but" if modes else "no mode is seen, and"
        return Refusal(
            "disturbed",
            f"{seen} noise or other forces outweigh the input: {unexplained}; "
            "push harder, or record while nothing else moves the machine",
        )
    rings = f"it rings at {others[0][0].hertz:.3g} Hz, but " if others else ""
    return Refusal(
        "unrelated",
        f"{rings}the input is not seen to move the output: {unexplained}; push harder and for "
        "longer, or give the signal that does move the machine",
    )
