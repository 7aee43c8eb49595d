"""What is shown of an identified machine."""

import dataclasses
import itertools
import math

import numpy as np

from powerctl_ros.analysis.palette import GREEN, ORANGE
from powerctl_ros.analysis.report import Chart, Series
from powerctl_ros.control.model import Array

from ..pages import gain_and_phase, response_chart, signal_chart
from ..record import Record
from .fit import ModalFit
from .intervals import at_ends
from .model import MachineModel, interval
from .validation import CHANCE, Validation


def describe_machine(machine: MachineModel) -> dict[str, str]:
    """The figures of `powerctl identify --input --output`, with their 95 % intervals."""
    rows, given = {}, machine.model
    for number, (mode, half_width) in enumerate(
        zip(machine.modes(), machine.half_widths(), strict=True), 1
    ):
        low, high = mode["damping_ratio_interval"]
        rows[f"Mode {number}"] = (
            f"{mode['frequency_hz']:.5g} +- {half_width.frequency:.2g} Hz, "
            f"damping ratio {mode['damping_ratio']:.3g} ({low:.3g} to {high:.3g}), "
            f"phase {mode['phase_deg']:.1f} +- {half_width.phase:.1f} deg, "
            f"gain +- {half_width.gain:.1%}"
        ) + ("" if mode["damped"] else "; it dies by itself")
    low, high = (1e3 * end for end in interval(machine.delay, machine.uncertainty.delay))
    leak = f"a leak of {given.leak:.3g} /s" if given.leak else "no leak"
    return rows | {
        "Delay": f"{machine.delay * 1e3:.1f} ms ({low:.1f} to {high:.1f})",
        "Rigid part": f"{given.gain:.4g} /s, with {leak}" if given.gain else "none seen",
        "Feedthrough": f"{given.feedthrough:.4g}" if given.feedthrough else "none seen",
        "Sensor noise": f"{machine.noise:.2g} rms",
        "Held-out error": f"{machine.held_out_error:.1%} of the response",
    }


def fit_charts(data: Record, fit: ModalFit) -> list[Chart]:
    """The frequency response with the modes, the record, and the tests of the fit."""
    modes, step = [abs(pole) / math.tau for pole in fit.model.poles], np.median(np.diff(data.time))
    band = np.geomspace(modes[0] / 5, min(3 * modes[-1], 0.5 / step), 1500)
    hz = np.union1d(band, np.multiply(modes, 1.00001))
    response = fit.model.response(math.tau * hz)
    half_widths = [
        half_width.relative(mode) for half_width, mode in zip(fit.half_widths, modes, strict=True)
    ]
    corners = itertools.product((1, -1), repeat=2)
    ends = (at_ends(fit.model, half_widths, 0.0, *signs) for signs in corners)
    errors = np.log([model.response(math.tau * hz) / response for model in ends])
    widths = np.expm1(np.abs(errors.real).max(axis=0)), np.abs(errors.imag).max(axis=0)
    # The model holds behind the drive's limits, so it is shown beside the input that passed them.
    followed = dataclasses.replace(data, input=fit.drive.follow(data.input, float(step)))
    chart = response_chart(followed, gain_and_phase("model", hz, response, *widths), modes)
    return [*chart, *validation_charts(fit.validation), signal_chart(data)]


def validation_charts(tested: Validation) -> list[Chart]:
    """The prediction of the held-out stretches, and the residual's correlation with the input."""

    def parts(prefix: str, values: Array) -> list[Series]:
        kinds = ("fitted", ~tested.held_out, ORANGE), ("held out", tested.held_out, GREEN)
        return [
            dataclasses.replace(
                Series.thinned(prefix + name, tested.time, np.where(mask, values, math.nan)),
                color=color,
            )
            for name, mask, color in kinds
        ]

    measured = Series.thinned("measured", tested.time, tested.measured)
    history = {
        "Reading": [measured, *parts("model, ", tested.predicted)],
        "Residual": parts("", tested.measured - tested.predicted),
    }
    chance = np.full(len(tested.lags), CHANCE)
    correlation = Series("with the input", tested.lags, tested.correlation, band=(-chance, chance))
    return [
        Chart(
            "Time (s)",
            history,
            caption="A fit that was not shown every fourth stretch, and its prediction of those. "
            "Drift, fast noise and disturbances are filtered out.",
        ),
        Chart(
            "Time by which the input came first (s)",
            {"Correlation (standard errors)": [correlation]},
            caption="The residual's correlation with the input. Chance stays within the shade. "
            "Beyond it on the right, the model lacks something; on the left, there is feedback.",
        ),
    ]
