"""Ringing that is over within a few swings, in a recording that is otherwise still."""

import math

import numpy as np
from scipy import ndimage

from powerctl_ros.control.model import Array

from .damped_sine import fit_damped_sine
from .modes import Modes
from .ring_downs import RingDown

_LOBE = 0.1  # of the largest excursion, for a swing to count
_CLEAR = 15.0  # times the noise and the usual excursion, that the largest must be
_LONGEST = 0.3  # of the recording
_SHORTEST, _FEWEST = 0.6, 16  # periods and samples, of the free swing with which it opens
_IMPURITY = 0.004  # of the amplitude, that a free swing may differ from a damped sine


def find_burst(t: Array, y: Array) -> RingDown | None:
    """The free swing with which the largest burst opens, before anything else acts on it."""
    off = y - np.median(y)
    noise, peak = float(np.median(np.abs(np.diff(y, 2)))) / 0.6745 / math.sqrt(6), np.abs(off).max()
    large = np.flatnonzero(np.abs(off) > _LOBE * peak)
    if not peak > _CLEAR * max(noise, np.median(np.abs(off))) or len(large) > _LONGEST * len(y):
        return None
    lobes = np.split(large, np.flatnonzero(np.diff(np.sign(off[large]))) + 1)
    main = int(np.argmax([np.abs(off[lobe]).max() for lobe in lobes]))
    half = max(len(lobe) for lobe in lobes[max(main - 1, 0) : main + 2])
    groups, _ = ndimage.label(ndimage.maximum_filter1d(np.abs(off) > _LOBE * peak, half + 1))
    burst = large[groups[large] == groups[np.abs(off).argmax()]]
    if (turns := np.count_nonzero(np.diff(np.sign(off[burst])))) < 2:
        return None  # a step or a bump
    start, lasts = int(burst[0]), float(t[burst[-1]] - t[burst[0]])
    omega = math.pi * (turns + 1) / lasts
    counts = np.geomspace(_FEWEST, max(burst[-1] + half - start, _FEWEST), 60).astype(int)
    for span in (slice(start, start + count) for count in np.unique(counts)[::-1]):
        times = t[span] - t[start]
        fit = fit_damped_sine(times, y[span], omega)
        left = float(np.std(y[span] - fit(times)))
        if fit.hertz * times[-1] > _SHORTEST and left < math.hypot(1.2 * noise, _IMPURITY * peak):
            break
    else:
        return None
    explained = 1 - left**2 / float(y[span].var())
    note = (
        f"it swings freely for only {fit.hertz * times[-1]:.1f} periods, and is "
        f"under {_LOBE:.0%} after {lasts:.2g} s, as when a damper acts; "
        "the figures are of the free swing"
    )
    return RingDown(span, Modes([fit], explained, [note] * bool(t[span][-1] < t[burst[-1]])))
