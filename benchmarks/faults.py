"""Time from each fault to the start of the coil's ramp, with the default guard.

Each row is one run on the serial test rig. The first rows are real processes in real time, and the
rest are stepped. A hold at 0 ms means that the voltage of a load at rest was at its mean already.
"""

import contextlib
import signal
import tempfile
import time
from pathlib import Path

import numpy as np

from support.bench import Bench
from support.faults import healthy_run, make_faults, suffer
from support.hardware import MISHAPS, EarlyFault, start_lifted, wait_unharmed
from support.processes import Processes, wait_for
from support.serial_rig import SerialRig

from .tables import mm, table

MOST_EARLY_FAULTS = 30
RAMP_TICKS, RAMP_FALL = 1600, 0.7  # the ramp falls 0.8 V in that time, less a pause of the host


def ramp_start(outputs: list[float]) -> int:
    """The first tick of a steady fall. Later pauses of the host do not move it."""
    windows = np.lib.stride_tricks.sliding_window_view(outputs, RAMP_TICKS)
    steps = np.diff(windows)
    steady = (steps[:, 0] < 0) & (steps <= 0).all(axis=1)
    # From the second tick, because the first may step down to the mean voltage.
    return int(np.flatnonzero(steady & (windows[:, 1] - windows[:, -1] > RAMP_FALL))[0])


def _row(name: str, cause: str, rig: SerialRig, since: int) -> tuple[str, ...]:
    assert rig.outputs[-1] == 0.0
    outputs = rig.outputs[since:]
    parks = ramp_start(outputs)
    # Until the hold, the PI's voltage or a push moves the output by more than a step of 1 mV.
    moves = np.flatnonzero(np.abs(np.diff(outputs[:parks])) > 0.0015)
    holds = moves[-1] + 1 if len(moves) else 0
    held = parks - holds > 0.4 / rig.plant.dt and parks < 1 / rig.plant.dt
    return (
        name,
        cause,
        f"{holds * rig.plant.dt * 1e3:.0f}" if held else "",
        f"{parks * rig.plant.dt * 1e3:.0f}",
    )


def on_the_bench(name: str) -> tuple[str, ...]:
    with contextlib.closing(Bench(bits=16)) as bench:
        since = suffer(bench.lift(), name)
        return _row(name, f"`{bench.guard.fault.cause}`", bench.rig, since)


def on_processes(name: str) -> tuple[str, ...]:
    victim, number = MISHAPS[name]
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.closing(SerialRig(patient=False, bits=16).start()) as rig,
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


def paused() -> float:
    """How far the load moves when the process of all the nodes is stopped for 0.2 s."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.closing(SerialRig(patient=False).start()) as rig,
        Processes(Path(scratch)) as processes,
    ):
        config = rig.write_config(f"{scratch}/rig.yaml")
        nodes, _ = start_lifted(processes, rig, config, "/bench", "all")
        wait_unharmed(nodes, lambda: rig.amplitude(1.0) < 1e-4, "rest")
        since = len(rig.outputs)
        nodes.send_signal(signal.SIGSTOP)
        time.sleep(0.2)
        nodes.send_signal(signal.SIGCONT)
        wait_unharmed(nodes, lambda: len(rig.outputs) > since + 6000, "three seconds")
        return float(np.abs(np.array(rig.positions[since:]) - rig.positions[since]).max())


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
    headings = ("What goes wrong", "Seen as", "Holds from (ms)", "Parks from (ms)")
    hour = healthy_run(600)
    return (
        f"{table(headings, rows)}\nRuns that tripped before their fault, and were redone: {early}\n"
        f"A pause of 0.2 s in the nodes' process moved the load by {mm(paused())} mm.\n"
        f"Ten minutes of knocks and quiet: fault {hour['fault'] or 'none'}; "
        f"residual {mm(hour['residual_amplitude_m'])} mm\n"
    )
