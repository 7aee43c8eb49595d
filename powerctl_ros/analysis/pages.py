"""What the report of each kind of result shows."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from powerctl_ros.runs.trace import Trace

from .report import Chart, Report, Series
from .summary import describe_analysis, describe_run

if TYPE_CHECKING:
    from .oscillation import Analysis


def run_report(
    title: str,
    trace: Trace,
    figures: Mapping[str, Any],
    notes: list[str],
    parameters: str = "",
    recorded: Trace | None = None,
) -> Report:
    """A simulation, a live run, or a replay beside what was `recorded`."""

    def line(name: str, column: str, scale: float = 1.0, source: Trace = trace) -> Series:
        time, value = source.envelope(column).zigzag()
        return Series(name, time, value * scale)

    found = trace.estimates()

    def estimate(name: str, column: str, scale: float = 1.0) -> Series:
        return Series(
            name, found["time"], np.where(found["locked"], found[column] * scale, math.nan)
        )

    switches = np.array(
        [(c.apply_at - trace.origin, c.voltage) for c in trace.commutations]
    ).reshape(-1, 2)
    voltages = [line("replayed" if recorded else "total", "voltage")]
    if recorded:
        voltages.insert(0, line("recorded", "voltage", source=recorded))
    panels = {
        "Position (mm)": [line("measured", "measured", 1e3), estimate("bias", "bias", 1e3)],
        "Command (V)" if recorded else "Voltage (V)": voltages,
        "Compensation (V)": [
            line("held", "compensation"),
            Series("commutations", switches[:, 0], switches[:, 1], dots=True),
        ],
        "Frequency (Hz)": [estimate("while locked", "omega", 1 / math.tau)],
        "Amplitude (mm)": [estimate("while locked", "amplitude", 1e3)],
    }
    marks = [(fault.time - trace.origin, f"fault: {fault.cause}") for fault in trace.faults[:20]]
    marks += [(time - trace.origin, state.name.lower()) for time, state in trace.troubles]
    return Report(
        title, describe_run(figures), [Chart("Time (s)", panels, marks)], notes, parameters
    )


def analysis_report(analysis: "Analysis") -> Report:
    """A signal with its fit, its online estimates and its spectrum."""
    signal, t = analysis.signal, analysis.times + analysis.offset
    model = analysis.fit(analysis.times) + sum(m.wave(analysis.times) for m in analysis.modes[1:])
    when, omega, amplitude, _, locked = analysis.online

    def online(values: Any) -> list[Series]:
        return [Series("online", when + analysis.offset, np.where(locked, values, math.nan))]

    panels = {
        f"Signal ({signal.unit})" if signal.unit else "Signal": [
            Series.thinned(signal.name, t, analysis.values),
            Series.thinned("fit", t, model),
        ],
        "Residual": [Series.thinned("signal - fit", t, analysis.values - model)],
        "Frequency (Hz)": online(omega / math.tau),
        "Amplitude": online(amplitude),
    }
    spectrum = analysis.spectrum
    shown = (spectrum.omega > 0) & (spectrum.omega < 30 * analysis.fit.omega)
    line = Series.thinned("spectrum", spectrum.omega[shown] / math.tau, spectrum.amplitude[shown])
    charts = [Chart("Time (s)", panels), Chart("Frequency (Hz)", {"Amplitude": [line]}, log=True)]
    if analysis.ring_downs:
        whole = {"Whole recording": [Series.thinned(signal.name, signal.times, signal.values)]}
        marks = [(item["from_s"], str(k)) for k, item in enumerate(analysis.ring_downs[:12], 1)]
        charts.append(Chart("Time (s)", whole, marks))
    return Report(
        f"Analysis of {signal.name}",
        describe_analysis(analysis.figures()),
        charts,
        analysis.warnings,
    )
