"""Identifies any machine with one input, and says how far the model can be trusted."""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from ..identification import Identification
from ..pages import refusal_report
from ..record import Record
from ..refusal import Refusal
from .checks import quiet_share
from .fit import ModalFit, fit_modes
from .model import MachineModel, interval
from .pages import describe_machine, fit_charts, validation_charts
from .terms import Drive
from .validation import CHANCE

_GOOD_ERROR, _GOOD_PHASE = 0.2, 10.0  # held out; degrees either way
_ENOUGH_SAMPLES = 10  # in a period, for the damper
_QUIET, _UNEVEN = 0.2, 1.5  # of the record; the ratio of a long step to a short one


def identify(
    data: Record, drive: Drive | None = None, tick: Callable[[], None] = lambda: None
) -> Identification[MachineModel]:
    """`drive` has the limits that are known. Raises `Refusal`, with its report."""
    try:
        dt, u, y, known = data.evenly()
        fit = fit_modes(dt, u, y, known, drive, tick)
    except Refusal as refusal:
        charts = validation_charts(refusal.validation) if refusal.validation else []
        refusal.report = refusal_report(data, str(refusal), charts)
        raise
    names = {"input": data.input_name, "output": data.reading_name}
    model = MachineModel.of(fit, sample_rate=1 / dt, wrap=data.wrap, **names)
    verdict = _verdict(model, fit)
    figures = {
        "verdict": verdict,
        "modes": model.modes(),
        "held_out_error": model.held_out_error,
        "delay_s": model.delay,
        "delay_interval_s": interval(model.delay, fit.delay_half_width),
        "noise": model.noise,
        "rigid_gain": model.model.gain,
        "leak_per_s": model.model.leak,
        "feedthrough": model.model.feedthrough,
        "drive": dataclasses.asdict(model.drive),
        "disturbances": [{"frequency_hz": p.hertz, "rms": rms} for p, rms in fit.disturbances],
        "residual_correlation": fit.validation.unexplained,
    }
    warnings = [
        *data.warnings,
        *_of_the_drive(data, fit.drive, drive or Drive()),
        *_of_the_record(data, fit),
    ]
    title, rows = f"From {model.input} to {model.output}", describe_machine(model)
    return Identification(model, figures, rows, warnings, title, fit_charts(data, fit), verdict)


def _verdict(model: MachineModel, fit: ModalFit) -> str:
    *others, last = (f"{hz:.3g}" for hz in model.model.frequencies)
    modes = f"{', '.join(others)} and {last}" if others else last
    error, phase = model.held_out_error, max(model.uncertainty.phases)
    good = error < _GOOD_ERROR and phase < _GOOD_PHASE
    words = [
        f"The model is {'good' if good else 'rough'}. The machine rings at {modes} Hz.",
        f"The model misses {error:.1%} of the response in stretches that it was not shown,",
        f"and knows each mode's phase to {max(phase, 1):.0f} deg.",
    ]
    if fit.validation.unexplained > CHANCE:
        words.append("What it misses follows the input, so the machine has more to it than this.")
    advice = "Tune will try it over its intervals; a longer or harder experiment narrows them."
    return " ".join([*words, "It is ready for tune." if good else advice])


def _of_the_drive(data: Record, found: Drive, told: Drive) -> Iterator[str]:
    if found.dead_zone:
        yield (
            f"the drive has a dead zone: it does nothing under {found.dead_zone:.3g}; the model "
            "holds beyond that, and a swing that needs smaller pushes will be left"
        )
    steps = np.abs(np.diff(data.input))
    # Under steps of one size, a slew limit is a linear filter like any other.
    alike = steps[steps > 0.1 * steps.max()].min() > 0.9 * steps.max()
    limits = {
        "slew": "a slew limit of {:.3g} per second"
        + " or a lag like it (vary the steps to tell)" * bool(alike),
        "command_max": "a limit of {:.3g} on its input",
    }
    for name, words in limits.items():
        if (value := getattr(found, name)) and not getattr(told, name):
            yield (
                f"the drive has {words.format(value)}, and the model was fitted through it; "
                f"give tune --{name.replace('_', '-')} {value:.3g}"
            )


def _of_the_record(data: Record, fit: ModalFit) -> Iterator[str]:
    if fit.clipped:
        yield (
            f"the sensor is clipped in {fit.clipped} samples, which were left out; "
            "the damper too is blind to a swing beyond its range"
        )
    for pole, size in fit.disturbances:
        yield (
            f"a disturbance at {pole.hertz:.4g} Hz, of {size:.2g} rms, is not caused by the input, "
            "and was left out of the model"
        )
    if fit.late:
        yield (
            f"the input is logged about {fit.late * 1e3:.0f} ms after its effect; the model is "
            "moved by that, so its delay and phases are unsure; log the input when it is sent"
        )
    elif fit.validation.fed_back:
        yield (
            "the input depends in part on the output, which can bias the model; "
            "give only the pushes that were added to the command"
        )
    if (span := float(np.ptp(fit.validation.time))) < 0.9 * np.ptp(data.time):
        yield f"the record is longer than needed, so its busiest {span:.3g} s were fitted"
    if (quiet := quiet_share(data.input)) > _QUIET:
        yield f"the input is quiet for {quiet:.0%} of the record, which shows only how it dies away"
    short, long = np.percentile(np.diff(data.time), (10, 90))
    if long > _UNEVEN * short:
        yield (
            f"the rows come {short * 1e3:.3g} to {long * 1e3:.3g} ms apart, "
            "and were put on an even grid by their stamps"
        )
    pairs = zip(fit.model.poles, fit.model.weights(), strict=True)
    hertz = max(abs(pole) for pole, weight in pairs if weight) / (2 * np.pi)
    if (samples := len(data.time) / float(np.ptp(data.time)) / hertz) < 0.9 * _ENOUGH_SAMPLES:
        yield (
            f"the mode at {hertz:.3g} Hz has only {samples:.1f} samples in a period; "
            f"the damper needs a rate of {_ENOUGH_SAMPLES * hertz:.3g} Hz or more"
        )
