"""Time from each fault to the start of the coil's ramp, with the default guard."""

import contextlib
import signal
import tempfile
from pathlib import Path

import numpy as np

from support.bench import Bench
from support.faults import healthy_run, make_faults, suffer
from support.hardware import MISHAPS, EarlyFault, start_lifted, wait_unharmed
from support.processes import Processes, wait_for
from support.serial_rig import SerialRig

from .tables import mm, table

MOST_EARLY_FAULTS = 30
RAMP_TICKS, RAMP_FALL = 400, 0.14  # the ramp falls 0.2 V in that time, less a pause of the host


def ramp_start(outputs: list[float]) -> int:
    """The first tick of a steady fall. Later pauses of the host do not move it."""
    windows = np.lib.stride_tricks.sliding_window_view(outputs, RAMP_TICKS)
    steps = np.diff(windows)
    steady = (steps[:, 0] < 0) & (steps <= 0).all(axis=1)
    # From the second tick, because the first may step down to the mean voltage.
    return int(np.flatnonzero(steady & (windows[:, 1] - windows[:, -1] > RAMP_FALL))[0])


def _row(name: str, cause: str, rig: SerialRig, since: int) -> tuple[str, ...]:
    reaction = ramp_start(rig.outputs[since:]) * rig.plant.dt
    span = f"{min(rig.outputs):g} to {max(rig.outputs):.1f}"
    return name, cause, f"{reaction * 1e3:.0f}", span, f"{rig.outputs[-1]:g}"


def on_the_bench(name: str) -> tuple[str, ...]:
    with contextlib.closing(Bench()) as bench:
        since = suffer(bench.lift(), name)
        return _row(name, f"`{bench.guard.fault.cause}`", bench.rig, since)


def on_processes(name: str) -> tuple[str, ...]:
    victim, number = MISHAPS[name]
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.closing(SerialRig(patient=False).start()) as rig,
        Processes(Path(scratch)) as processes,
    ):
        chosen, driver = start_lifted(
            processes, rig, rig.write_config(f"{scratch}/rig.yaml"), "/bench", victim
        )
        wait_unharmed(driver, lambda: rig.amplitude() < 2e-4, "rest")
        since = len(rig.outputs)
        chosen.send_signal(number)
        wait_for(lambda: not any(rig.outputs[-200:]), "0 V")
        logged = driver.output.partition(": fault ")[2].partition(":")[0]
        cause = (
            f"`{logged}`"
            if logged
            else "the firmware"
            if chosen is driver and victim != "all"
            else "a stop"
        )
        return _row(
            name,
            "`software_error`" if number == signal.SIGUSR1 and driver.wait(30) else cause,
            rig,
            since,
        )


def measure(folder: Path) -> str:
    rows: list[tuple[str, ...]] = []
    early = 0
    while len(rows) < len(MISHAPS):
        try:
            rows.append(on_processes(list(MISHAPS)[len(rows)]))
        except EarlyFault as fault:
            early += 1
            if early == MOST_EARLY_FAULTS:
                raise SystemExit(f"{fault}{early} healthy runs tripped; try an idle host") from None
    rows += map(on_the_bench, make_faults())
    headings = ("What goes wrong", "Seen as", "Reaction (ms)", "Output (V)", "Ends at (V)")
    hour = healthy_run(3600)
    return (
        f"{table(headings, rows)}\nRuns that tripped before their fault, and were redone: {early}\n"
        f"An hour of knocks and quiet: fault {hour['fault'] or 'none'}; "
        f"residual {mm(hour['residual_amplitude_m'])} mm\n"
    )
