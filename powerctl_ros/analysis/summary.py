"""Figures in words and convenient units, for the terminal and the report alike."""

from collections.abc import Mapping
from typing import Any

# key: label, scale, format, and what to say for None.
_RUN = {
    "duration_s": ("Duration", 1, "{:.1f} s", ""),
    "switch_on_s": ("Switch-on", 1, "{:.2f} s", "never"),
    "peak_amplitude_m": ("Peak amplitude", 1e3, "{:.2f} mm", ""),
    "residual_amplitude_m": ("Residual", 1e3, "{:.3f} mm", "too few samples"),
    "settling_time_s": ("Settling time", 1, "{:.2f} s", "not settled"),
    "frequency_hz": ("Frequency", 1, "{:.3f} Hz", "never locked"),
    "commutations_per_period": ("Commutations", 1, "{:.2f} per period", ""),
    "impulses": ("Pushes", 1, "{:.0f}", ""),
    "samples_per_second": ("Sample rate", 1, "{:.0f} Hz", ""),
    "latency_p50_s": ("Latency, median", 1e3, "{:.3f} ms", "no commands"),
    "latency_p99_s": ("Latency, 99 %", 1e3, "{:.3f} ms", "no commands"),
    "cpu_fraction": ("CPU", 100, "{:.0f} % of a core", ""),
    "max_voltage_difference_v": ("Largest difference", 1, "{:.3g} V", "no recorded commands"),
    "live_changes": ("Live changes", 1, "{:.0f}", ""),
}


def describe_run(figures: Mapping[str, Any]) -> dict[str, str]:
    """The figures of a simulation, run or replay."""
    rows = {
        label: absent if figures[key] is None else form.format(figures[key] * scale)
        for key, (label, scale, form, absent) in _RUN.items()
        if key in figures
    }
    if learnt := figures.get("learnt"):
        rows["Modes"] = ", ".join(f"{hz:.3f} Hz" for hz in learnt["modes_hz"])
        if "gain" in learnt:
            rows |= describe_learnt(learnt)
        else:
            rows["Learnt friction"] = "{friction_v:.3f} V about {holding_v:.3f} V".format_map(
                learnt
            )
        fits = learnt.get("warning") or "fits"
        rows["Model"] = fits if learnt["state"] == "damping" else learnt["meaning"]
    fault = figures["fault"]
    rows["Fault"] = (
        f"{fault['cause']} at {fault['time_s']:.2f} s: {fault['detail']}" if fault else "none"
    )
    return rows


def describe_learnt(learnt: Mapping[str, Any]) -> dict[str, str]:
    """The fields of a machine's `Learnt`."""
    return {
        "Learnt frequency": "{frequency_hz:.4g} ± {frequency_error_hz:.1g} Hz".format_map(learnt),
        "Learnt gain": "{gain:.3g} ± {gain_error:.1g}".format_map(learnt),
        "Learnt phase": "{phase_deg:.0f} ± {phase_error_deg:.0f} deg".format_map(learnt),
    }


def describe_briefly(figures: Mapping[str, Any]) -> str:
    """One run in one line."""
    rows = describe_run(figures)
    if figures["peak_amplitude_m"] == figures["residual_amplitude_m"]:
        return f"grows to {rows['Peak amplitude']} in {rows['Duration']}"
    settled = "" if figures["settling_time_s"] is None else f"settles in {rows['Settling time']}, "
    return f"{settled}ends at {rows['Residual']}; commutations: {rows['Commutations']}"


def describe_sweep(heading: str, runs: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """A table with one line for each run, by its label, under a line of headings."""
    table = [("Settling time", "Residual", "Peak amplitude", "Effort", "Fault")]
    for figures in runs.values():
        rows, fault = describe_run(figures), figures["fault"]
        effort = f"{figures['effort_v2s']:.2f} V^2 s"
        shared = rows["Settling time"], rows["Residual"], rows["Peak amplitude"]
        table.append((*shared, effort, fault["cause"] if fault else "none"))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ("  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table)
    return dict(zip([heading, *runs], lines, strict=True))


def describe_analysis(figures: Mapping[str, Any]) -> dict[str, str]:
    """The figures of `powerctl analyze`."""
    unit, online = figures["unit"], figures["online"]
    locked = f"locked {online['locked_fraction']:.0%} of the time"
    return {
        "Signal": figures["signal"],
        "Window": (
            f"{figures['from_s']:.4g} to {figures['to_s']:.4g} s, {figures['samples']} samples"
        ),
        "Frequency": f"{figures['frequency_hz']:.5g} Hz",
        "Amplitude at start": f"{figures['amplitude']:.4g} {unit}".strip(),
        "Bias": f"{figures['bias']:.4g} {unit}".strip(),
        **(
            {"Damping ratio": "unknown, as the signal is driven; use 'powerctl identify'"}
            if figures["driven"]
            else {
                "Decay": f"{figures['decay_per_s']:.3g} /s",
                "Damping ratio": f"{figures['damping_ratio']:.3g}",
            }
        ),
        **{
            f"Mode {number}": "{frequency_hz:.5g} Hz, amplitude {amplitude:.3g}, {ratio}".format(
                **mode, ratio=f"damping ratio {mode['damping_ratio']:.3g}"
            )
            for number, mode in enumerate(figures["modes"][1:], 2)
        },
        **{
            f"Ring-down {number}": "{from_s:.4g} to {to_s:.4g} s: {frequency_hz:.5g} Hz, "
            "damping ratio {damping_ratio:.3g}".format_map(item)
            for number, item in enumerate(figures["ring_downs"][:12], 1)
        },
        "Explained": f"{figures['explained_variance']:.1%}",
        "Online estimate": f"{online['frequency_hz']:.5g} Hz, {locked}"
        if online["locked"]
        else "never locked",
    }
