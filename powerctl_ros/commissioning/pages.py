"""What is shown of any record, whether or not a model was found."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import signal

from powerctl_ros.analysis.report import Chart, Report, Series
from powerctl_ros.control.model import Array

from .record import Record
from .refusal import Refusal

_PARTS = 4  # of the record, in one of Welch's segments; they overlap by three quarters
_AVERAGES = 7.0  # independent ones that those segments are worth
_MOST_POINTS = 1500
_CAPTION = (
    "The response to the input. Shades are 95 % bands. Where the coherence is near 1 the input "
    "explains the reading; it dips where the input is weak, and at a sharp resonance."
)


def response_chart(
    data: Record, model: Sequence[Series] = (), modes: Sequence[float] = ()
) -> list[Chart]:
    """Welch's estimate, beside a `model`'s gain and phase. None if the record is too poor."""
    try:
        dt, u, y, _ = data.evenly()
    except Refusal:
        return []
    if len(y) < 16 * _PARTS or not (np.ptp(u) and np.ptp(y)):
        return []
    length = len(y) // _PARTS
    options = {"fs": 1 / dt, "nperseg": length, "noverlap": 3 * length // 4, "detrend": "linear"}
    hz, cross = signal.csd(u, y, **options)
    pushed, read = (signal.welch(x, **options)[1] + 1e-300 for x in (u, y))
    low, high = (model[0].x[0], model[0].x[-1]) if model else (hz[1], hz[-2])
    shown = np.unique(
        hz.searchsorted(np.geomspace(max(low, hz[1]), min(high, hz[-2]), _MOST_POINTS))
    )
    hz, cross, pushed, read = (x[shown] for x in (hz, cross, pushed, read))
    # A held input acts half a step after its stamp.
    response = cross / pushed * np.exp(1j * math.pi * hz * dt)
    coherence = np.clip(np.abs(cross) ** 2 / pushed / read, 1e-6, 1.0)
    # Bendat and Piersol's random error, of the relative gain and of the phase in radians.
    error = np.minimum(1.96 * np.sqrt((1 - coherence) / (2 * _AVERAGES * coherence)), math.pi)
    measured = gain_and_phase("measured", hz, response, error, error, dots=True)
    panels = {
        "Gain (dB)": [measured[0], *model[:1]],
        "Phase (deg)": [measured[1], *model[1:]],
        "Coherence": [Series("coherence", hz, coherence)],
        "Input's power (dB)": [Series(data.input_name, hz, 10 * np.log10(pushed / pushed.max()))],
    }
    marks = [(mode, f"{mode:.4g} Hz") for mode in modes]
    return [Chart("Frequency (Hz)", panels, marks, log_x=True, caption=_CAPTION)]


def gain_and_phase(
    name: str, hz: Array, response: Array, gain: Array, phase: Array, dots: bool = False
) -> list[Series]:
    """In dB and degrees. `gain` and `phase` are the bands' half widths, relative and in radians."""
    values = 20 * np.log10(np.abs(response) + 1e-300), np.angle(response, deg=True)
    widths = 20 * np.log10(1 + gain), np.degrees(phase)
    return [
        Series(name, hz, value, dots, (value - width, value + width))
        for value, width in zip(values, widths, strict=True)
    ]


def signal_chart(data: Record) -> Chart:
    """The record as it is."""
    panels = {
        "Reading": [Series.thinned(data.reading_name, data.time, data.reading)],
        "Input": [Series.thinned(data.input_name, data.time, data.input)],
    }
    return Chart("Time (s)", panels, caption="The record.")


def refusal_report(data: Record, reason: str, charts: Sequence[Chart] = ()) -> Report:
    """`charts` are those of the best fit, if there was one."""
    return Report(
        f"From {data.input_name} to {data.reading_name}",
        {"Samples": f"{len(data.time)}", "Duration": f"{data.time[-1] - data.time[0]:.4g} s"},
        [*response_chart(data), signal_chart(data), *charts],
        list(data.warnings),
        verdict=f"No model was written, because {reason}.",
    )
