"""One signal against time: as a reader finds it, and once it is fit for use."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from powerctl_ros.control.model import Array

from .errors import RecordingError

FEWEST_SAMPLES = 16
MOST_SAMPLES = 15_000_000  # of one signal: two hours at 2 kHz


@dataclass
class Raw:
    """What every reader returns. `times` are seconds, and may be anything but trustworthy.

    A bag also has `receipts`, the times at which the recorder got each sample.
    """

    name: str
    unit: str
    times: Array
    values: Array
    warnings: list[str] = field(default_factory=list)
    receipts: Array | None = None


@dataclass
class Signal:
    """Finite `values` at rising `times`, in seconds from the first sample.

    `rows` are their places in the `Raw`, and `wrap` is the turn that was unwrapped, if any.
    """

    name: str
    unit: str
    times: Array
    values: Array
    warnings: list[str] = field(default_factory=list)
    start: float = 0.0  # the first sample's time in the file
    rows: NDArray[np.intp] | None = None
    wrap: float = 0.0


def too_short(name: str, count: int) -> RecordingError:
    """The refusal of a signal with too few samples."""
    return RecordingError(
        f"{name!r} is too short to analyse: {count} samples, "
        f"and at least {FEWEST_SAMPLES} are needed"
    )
