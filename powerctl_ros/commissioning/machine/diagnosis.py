"""Why a record supports no model. Each cause is named only if the record shows it."""

import math

import numpy as np

from powerctl_ros.control.model import Array

from . import checks
from .estimate import FEWEST_PERIODS, Estimate
from .likelihood import Fit, Likelihood
from .search import with_dead_pole
from .terms import Pole
from .validation import Validation, validate

_FEWEST_SAMPLES = 64
_PREDICTS, _WORST_ERROR = 0.5, 0.75  # held out; a mode that is well determined may miss by more
_UNRELATED = 0.95  # the same, at which the input explains as good as nothing
_DEPENDENT = 0.5  # share of the input that the reading foretells
_PURE, _MOSTLY = 0.002, 0.1  # share of an input's power that is not in its sines
_STILL = 0.9  # of the record
_NO_SWING = 0.6  # damping ratio
_NARROW = 5.0  # times by which half the rate is above an input that is too slow
_EXPERIMENT = "record random pushes for 60 periods, as 'identify --plant external' does"
_SWEEP = f"sweep through the resonance, or {_EXPERIMENT}"


def of_the_signals(dt: float, u: Array, y: Array) -> str | None:
    """A reason to refuse that shows in the two signals, before any fit."""
    if len(y) < _FEWEST_SAMPLES:
        return _too_short(len(y))
    if not np.ptp(u) or not np.ptp(y):
        still = "output" if np.ptp(u) else "input"
        return f"the {still} never changes; check its name, and record while pushing"
    return _only_sines(checks.sines(dt, u, _PURE))


def of_the_fit(
    likelihood: Likelihood,
    fit: Fit,
    found: Estimate | None,
    tested: Validation,
    disturbance: Pole | None,
    y: Array,
    clipped: int,
) -> str | None:
    """A reason to refuse what was `found`, or None. `y` is the reading before it was averaged."""
    data, modes = likelihood.data, fit.terms.modes
    if modes and (periods := modes[0].omega / data.omega[0]) < FEWEST_PERIODS:
        return (
            f"the record is too short: it has {periods:.1f} periods of a mode near "
            f"{modes[0].hertz:.2g} Hz; record {60 / modes[0].hertz:.0f} s"
        )
    if found and tested.error < _WORST_ERROR:
        return None
    if sines := _only_sines(checks.sines(data.dt, data.u, _MOSTLY)):
        return sines
    # An output that merely copies the input foretells it too, but a feedback holds no levels.
    levels = np.median(np.abs(np.diff(data.u))) < 1e-6 * np.ptp(data.u)
    foretold = checks.dependence(data.u, y[: len(data.u)]) > _DEPENDENT
    if foretold and not (levels and tested.error < _PREDICTS):
        return (
            "the output foretells the input, which is computed from the output or is logged late; "
            "add random pushes to the command, and log those alone, when they are sent"
        )
    if not modes:
        return _without_a_mode(likelihood, fit, tested, disturbance, y, clipped)
    rings = f"it rings near {modes[0].hertz:.3g} Hz, but"
    if tested.error < _PREDICTS and not found:
        return f"{rings} the record does not show how strongly the input moves that; {_SWEEP}"
    return _unexplained(rings, tested, clipped)


def _without_a_mode(
    likelihood: Likelihood, fit: Fit, tested: Validation, tone: Pole | None, y: Array, clipped: int
) -> str:
    data, moved = likelihood.data, fit.terms.feedthrough or fit.terms.leak is not None
    low, high = (omega / math.tau for omega in data.band)
    narrow = f"the input has power only from {low:.2g} to {high:.2g} Hz; {_SWEEP}"
    rings = f"it rings at {tone.hertz:.3g} Hz, but " if tone else ""
    if tone and not data.excites(tone.omega):
        return rings + narrow
    besides = f", besides a disturbance at {tone.hertz:.3g} Hz" if tone else ""
    nothing = (
        f"nothing rings from {max(FEWEST_PERIODS / data.duration, low):.3g} to {high:.3g} Hz"
        f"{besides}, and this record shows no other frequency; if the machine does swing, use a "
        "sensor that sees it, harder and shorter pushes, or a longer record"
    )
    if moved and tested.error < _PREDICTS:
        return nothing
    if (quiet := checks.quiet_share(data.u)) > _STILL:
        return f"the input stands still for {quiet:.1%} of the record; {_EXPERIMENT}"
    if len(y) < 4 * _FEWEST_SAMPLES or checks.periods(y) <= FEWEST_PERIODS:
        return _too_short(len(y))
    if (dead := with_dead_pole(likelihood, fit)) and validate(likelihood, dead).error < _PREDICTS:
        (pole,) = dead.terms.modes
        if pole.ratio > _NO_SWING:
            return nothing
        return (
            f"nothing rings for long: the mode near {pole.hertz:.3g} Hz has a damping ratio of "
            f"{pole.ratio:.2f}, and dies by itself; it needs no damper"
        )
    if data.band[1] < data.omega[-1] / _NARROW:
        return f"no mode is seen, and {narrow}"
    if moved and tested.error < _UNRELATED:
        return _unexplained("no mode is seen, and", tested, clipped)
    return (
        f"{rings}the input is not seen to move the output: {_share(tested)}; push harder and for "
        "longer, or give the signal that does move the machine"
    )


def too_hard(clipped: int) -> str:
    """The reason to refuse a record that has too little left without its `clipped` samples."""
    return f"the sensor is clipped in {clipped} samples; push more gently"


def _share(tested: Validation) -> str:
    return f"{min(tested.error, 1):.0%} of the held-out part is unexplained"


def _unexplained(opening: str, tested: Validation, clipped: int) -> str:
    if tested.noisy:
        return (
            f"{opening} the sensor's noise outweighs the response: {_share(tested)}; "
            "push harder, or use a better sensor"
        )
    if clipped:
        return too_hard(clipped)
    return (
        f"{opening} {_share(tested)}, and not by noise: something else moves the machine, or it "
        "is far from linear; record while it is left alone, and keep the swing small"
    )


def _too_short(count: int) -> str:
    return f"the record is too short, at {count} samples; {_EXPERIMENT}"


def _only_sines(lines: list[float]) -> str | None:
    if not lines:
        return None
    count = ("one frequency", "two frequencies", "three frequencies")[len(lines) - 1]
    return (
        f"the input has only {count}, {' and '.join(f'{hz:.3g}' for hz in lines)} Hz, which "
        f"says nothing of any other; {_SWEEP}"
    )
