"""One signal against time, from a bag or a table."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .errors import RecordingError

Array = NDArray[np.float64]

FEWEST_SAMPLES = 16


@dataclass
class Signal:
    """Finite `values` at rising `times`, in seconds from the first sample."""

    name: str
    unit: str
    times: Array
    values: Array
    warnings: list[str] = field(default_factory=list)
    start: float = 0.0  # the first sample's time in the file


def too_short(name: str, count: int) -> RecordingError:
    """The refusal of a signal with too few samples."""
    return RecordingError(
        f"{name!r} is too short to analyse: {count} samples, "
        f"and at least {FEWEST_SAMPLES} are needed"
    )


def tidy(name: str, unit: str, times: Array, values: Array, warnings: list[str]) -> Signal:
    """A `Signal` from raw columns, which may hold NaN, repeated times or run backwards."""
    timed = np.isfinite(times)
    times, values = times[timed], values[timed]
    if (count := int(np.isfinite(values).sum())) < FEWEST_SAMPLES:
        raise too_short(name, count)
    if times[-1] < times[0] and (np.diff(times) <= 0).all():
        times, values = times[::-1], values[::-1]
    steps = np.diff(times)
    if (steps < 0).any():
        typical = (times.max() - times.min()) / len(times)
        if 0 < (steps < -50 * typical).sum() < len(steps) / 10:
            where = int(steps.argmin())
            raise RecordingError(
                f"the time of {name!r} starts over after sample {where + 1}; cut the file there"
            )
        order = times.argsort(kind="stable")
        times, values, steps = times[order], values[order], np.diff(times[order])
        warnings = [*warnings, "some samples were out of order, and were sorted by time"]
    if (steps == 0).mean() > 0.2 and not (np.diff(values)[steps == 0] == 0).all():
        # Stamps that are coarser than the sampling: the first sample of each is on time.
        firsts = np.flatnonzero(steps > 0) + 1
        if len(firsts) < 2:
            raise RecordingError(
                f"the time of {name!r} hardly changes; give the sampling rate with --rate"
            )
        step, lead = np.polyfit(firsts, times[firsts] - times[0], 1).tolist()
        times = times[0] + lead + step * np.arange(len(times), dtype=np.float64)
        warnings = [*warnings, "the time stamps repeat, so the samples were taken as evenly spaced"]
    start, times = float(times[0]), times - times[0]
    kept = np.isfinite(values) & (np.diff(times, prepend=-1.0) > 0)
    if kept.sum() < FEWEST_SAMPLES:
        raise too_short(name, int(kept.sum()))
    return Signal(name, unit, times[kept], values[kept], warnings, start)
