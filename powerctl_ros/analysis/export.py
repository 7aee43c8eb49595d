"""CSV files whose text stays text in a spreadsheet."""

import contextlib
import csv
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from powerctl_ros.control import Estimate
from powerctl_ros.files.whole import replacing

if TYPE_CHECKING:
    from .oscillation import Analysis


@contextlib.contextmanager
def csv_rows(path: Path, headings: Iterable[str]) -> Iterator[Callable[[Iterable[object]], object]]:
    """A function that writes one row."""
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_text, headings))
        yield writer.writerow


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """A table whose headings are the keys of its `rows`."""
    with csv_rows(path, rows[0]) as write:
        for row in rows:
            write([_as_text(cell) if isinstance(cell, str) else cell for cell in row.values()])


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) else text


@contextlib.contextmanager
def replay_rows(path: Path) -> Iterator[Callable[[float, float, float, float, Estimate], None]]:
    """An `on_sample` for `replay` that writes one row for each sample."""
    volts = ("recorded_voltage_v", "replayed_voltage_v")
    with csv_rows(
        path, ("time_s", "position_m", *volts, "omega_rad_s", "amplitude_m", "bias_m", "locked")
    ) as write:

        def on_sample(t: float, y: float, old: float, new: float, found: Estimate) -> None:
            estimates = (f"{value:.6g}" for value in (found.omega, found.amplitude, found.bias))
            write(
                (f"{t:.6f}", f"{y:.9g}", f"{old:.9f}", f"{new:.9f}", *estimates, int(found.locked))
            )

        yield on_sample


def export_analysis(analysis: "Analysis", path: Path) -> None:
    """The signal, its fit and the online estimates, one row for each sample."""
    t = analysis.times
    _, omega, amplitude, bias, locked = analysis.online[
        :, analysis.online[0].searchsorted(t, "right") - 1
    ]
    locked = locked * (t <= analysis.online[0, -1] + np.pi / analysis.fit.omega)
    columns = (
        t + analysis.offset,
        analysis.values,
        analysis.fit(t),
        omega / (2 * np.pi),
        amplitude,
        bias,
    )
    online = ("frequency_hz", "amplitude", "bias", "locked")
    with csv_rows(
        path, ["time_s", analysis.signal.name, "fit", *(f"online_{n}" for n in online)]
    ) as write:
        for row in zip(*(map(float, column) for column in columns), map(int, locked), strict=True):
            write(row)
