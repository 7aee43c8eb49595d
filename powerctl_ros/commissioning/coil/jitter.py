"""Takes the host's uneven latency out of a record of commands."""

import numpy as np

from powerctl_ros.control.model import Array

_LONGEST_LATENCY = 0.15  # s
_MOST_TRIES, _MOST_SAMPLES = 300, 200_000


def without_jitter(time: Array, commands: Array, coil: Array) -> Array:
    """The commands that would have given the voltage `coil`, had each taken the median latency.

    A busy host lengthens some pulses and shortens others, which no model can explain. The median
    latency stays in the record, because the controller has to allow for it too.
    """
    if len(time) < 2 or not np.isfinite(coil).all():
        return commands
    step = float(np.median(np.diff(time)))

    def later(samples: int, count: int) -> Array:
        """The coil's voltage that many sample periods on; the command, beyond the record's end."""
        index = time.searchsorted(time[:count] + (samples - 0.5) * step)
        return np.where(index < len(time), coil.take(index, mode="clip"), commands[:count])

    # An edge adds its height for each sample by which it is missed, so the least sum is a median.
    latency = min(
        range(min(round(_LONGEST_LATENCY / step), _MOST_TRIES) + 2),
        key=lambda samples: np.abs(later(samples, _MOST_SAMPLES) - commands[:_MOST_SAMPLES]).sum(),
    )
    return later(latency, len(time))
