"""The one step between reading and fitting. It makes a signal fit for use, and says what it did."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from powerctl_ros.control.model import Array

from .errors import RecordingError
from .signal import FEWEST_SAMPLES, Raw, Signal, too_short

_GAP = 3.5  # usual steps of time
_JUMP = 8.0  # usual steps of the value, which no motion makes
_NEARBY = 12  # samples on either side, from which the usual step is taken
_MOST_CLOCK_STEPS = 20


def repair(raw: Raw, close_steps: bool = True) -> Signal:
    """Raises `RecordingError` where it cannot be sure.

    `close_steps` closes jumps of the clock. Leave them where another signal shares the clock.
    """
    work = _Work(raw)
    work.drop_bad_stamps()
    work.drop_duplicates()
    work.unwrap()
    if close_steps:
        work.close_clock_steps()
    work.sort()
    work.drop_strays()
    work.drop_held()
    work.spread_bursts()
    work.drop_repeated_stamps()
    work.drop_missing()
    work.drop_spikes()
    work.unwrap()  # again, now that nothing lies outside the turn
    work.note_gaps()
    start = float(work.t[0])
    return Signal(
        raw.name, raw.unit, work.t - start, work.y, work.notes, start, work.rows, work.wrap
    )


def _usual(steps: Array) -> float:
    """The median size of the steps that are not zero."""
    sizes = np.abs(steps[:: max(len(steps) // 100_000, 1)])
    sizes = sizes[sizes > 0]
    return float(np.median(sizes)) if len(sizes) else 0.0


class _Work:
    def __init__(self, raw: Raw) -> None:
        self.name, self.notes, self.wrap = raw.name, list(raw.warnings), 0.0
        self.t, self.y, self.rows = raw.times, raw.values, np.arange(len(raw.times))
        self._keep(np.isfinite(self.t))
        if self.t[-1] < self.t[0] and (np.diff(self.t) <= 0).all():
            self._keep(np.arange(len(self.t))[::-1])

    def _keep(self, which: NDArray[np.bool_] | NDArray[np.intp], note: str = "") -> None:
        """`note` is told, with the number of samples that go, if any do."""
        before = len(self.t)
        if which.dtype != bool or not which.all():
            self.t, self.y, self.rows = self.t[which], self.y[which], self.rows[which]
        if (count := int(np.isfinite(self.y).sum())) < FEWEST_SAMPLES:
            raise too_short(self.name, count)
        if note and len(self.t) < before:
            self.notes.append(note.format(before - len(self.t)))

    def drop_bad_stamps(self) -> None:
        """Stamps of zero, as before a simulated clock starts, and single wild ones."""
        t, zero = self.t, self.t == 0.0
        if zero.all():
            raise RecordingError(
                f"every time of {self.name!r} is 0; give the sampling rate with --rate"
            )
        step = _usual(np.diff(t[~zero]))
        if zero.any() and np.abs(t[~zero]).min() > 20 * step:
            self._keep(~zero, "{} samples had a stamp of zero, and were dropped")
        if (np.diff(self.t) < -20 * step).any():
            off = np.abs(self.t - ndimage.median_filter(self.t, 5, mode="mirror")) > 20 * step
            # Beside a real gap or restart, a stamp is near one of its neighbours.
            alone = np.abs(np.diff(self.t, prepend=np.inf, append=np.inf)) > 20 * step
            self._keep(
                ~(off & alone[1:] & alone[:-1]), "{} samples had a wild stamp, and were dropped"
            )

    def drop_duplicates(self) -> None:
        """Rows that were logged twice. Equal readings under one coarse stamp are no such thing."""
        if (np.diff(self.t) > 0).all():
            return
        order = self.t.argsort(kind="stable")
        same_time = np.diff(self.t[order]) == 0
        again = same_time & (np.diff(self.y[order]) == 0)
        if again.sum() > 0.9 * same_time.sum():
            kept = np.ones(len(order), dtype=bool)
            kept[order[1:][again]] = False
            self._keep(kept, "{} samples were duplicates, and were dropped")

    def close_clock_steps(self) -> None:
        """Where time jumps and a moving signal runs on smoothly, it was the clock that stepped."""
        steps = np.diff(self.t)
        step = _usual(steps)
        found = np.flatnonzero((steps > _GAP * step) | (steps < -_GAP * step))
        for at in found if len(found) <= _MOST_CLOCK_STEPS else ():
            around = self.y[max(at - _NEARBY, 0) : at + _NEARBY + 2]
            if len(around) < 2 * _NEARBY + 2 or not np.isfinite(around).all():
                continue
            bends, skipped = np.abs(np.diff(around, 3)), min(abs(steps[at]) / step, _NEARBY)
            rough = max(bends[: _NEARBY - 2].max(), bends[_NEARBY + 1 :].max())
            moving = np.ptp(around) * skipped / len(around) > 6 * rough
            if moving and bends[_NEARBY - 2 : _NEARBY + 1].max() <= 1.5 * rough:
                self.t = np.concatenate([self.t[: at + 1], self.t[at + 1 :] - (steps[at] - step)])
                self.notes.append(
                    f"the clock stepped by {steps[at] - step:+.3g} s "
                    f"at {self.t[at] - self.t[0]:.4g} s while the signal ran on; it was closed"
                )

    def sort(self) -> None:
        steps = np.diff(self.t)
        if not (steps < 0).any():
            return
        if 0 < (steps < -50 * np.ptp(self.t) / len(steps)).sum() < len(steps) / 10:
            raise RecordingError(
                f"the time of {self.name!r} starts over after sample "
                f"{self.rows[steps.argmin()] + 1}; cut the file there"
            )
        self._keep(self.t.argsort(kind="stable"))
        self.notes.append("some samples were out of order, and were sorted by time")

    def drop_held(self) -> None:
        """Rows that repeat the last reading, since the sensor is slower than the log."""
        starts = np.flatnonzero(np.diff(self.y, prepend=math.nan) != 0)
        moves = np.abs(np.diff(self.y[starts]))
        moves = moves[np.isfinite(moves)]
        if len(moves) < FEWEST_SAMPLES or len(starts) == len(self.y):
            return
        lengths, spans = (
            np.diff(starts, append=len(self.y)),
            np.diff(self.t[starts], append=self.t[-1]),
        )
        period, values = float(np.median(spans)), self.y[starts]
        # A coarse sensor repeats by chance, and any does on a rail or at rest.
        long = spans > 2.5 * period
        held = (lengths > 1) & ~long & (np.nanmin(values) < values) & (values < np.nanmax(values))
        if period > 0 and held.mean() > max(0.04, 2 * moves.min() / np.median(moves)):
            ticks = np.floor((self.t - np.repeat(self.t[starts], lengths)) / period + 1e-6)
            kept = (np.diff(ticks, prepend=0) > 0) & np.repeat(long, lengths)
            kept[starts] = True
            self._keep(
                kept,
                f"the sensor gives about {1 / spans[~long].mean():.3g} readings a second, so {{}} "
                "rows that held the last one were dropped",
            )

    def spread_bursts(self) -> None:
        """Stamps that are coarser than the sampling, or that a buffer's arrival has bunched."""
        steps, moves = np.diff(self.t), np.abs(np.diff(self.y))
        apart = steps > 0.3 * steps.mean()
        if apart.mean() > 0.8:
            return
        firsts = np.flatnonzero(apart) + 1
        repeated = (steps == 0).mean() > 0.2
        if len(firsts) < 2 and repeated:
            raise RecordingError(
                f"the time of {self.name!r} hardly changes; give the sampling rate with --rate"
            )
        # Across a real pause the signal moves further than from one sample to the next.
        if repeated or (
            len(firsts) > 4 and np.nanmean(moves[apart]) < 2 * np.nanmean(moves[~apart])
        ):
            step, lead = np.polyfit(firsts, self.t[firsts] - self.t[0], 1).tolist()
            even = self.t[0] + lead + step * np.arange(len(self.t), dtype=np.float64)
            # No buffer holds a sample for longer than its pause. The rate itself has changed.
            if not repeated and np.abs(even - self.t).max() > 3 * steps.max():
                return
            self.t = even
            how = "repeat" if repeated else "come in bursts"
            self.notes.append(
                f"the time stamps {how}, so the samples were evenly spaced at {1 / step:.5g} Hz"
            )

    def drop_repeated_stamps(self) -> None:
        note = "{} samples repeated the stamp before them, and were dropped"
        self._keep(np.diff(self.t, prepend=-np.inf) > 0, note)

    def drop_missing(self) -> None:
        self._keep(np.isfinite(self.y))

    def drop_strays(self) -> None:
        """One fixed value that the signal jumps to and back: a dropout, or a second publisher."""
        sample = self.y[:: max(len(self.y) // 50_000, 1) | 1]
        values, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
        for value in dict.fromkeys([0.0, float(values[counts.argmax()])]):
            is_value = self.y == value
            others = np.flatnonzero(~is_value & np.isfinite(self.y))
            if len(others) < FEWEST_SAMPLES or not is_value.any():
                continue
            rest, at = self.y[others], np.flatnonzero(is_value)
            if not np.ptp(rest):
                continue  # a signal of two levels
            after = others.searchsorted(at)
            ends = rest[np.clip([after - 1, after], 0, len(rest) - 1)]
            distance = np.abs(ends - value).min(axis=0)
            # A signal that passes through the value lies on both sides of it.
            jumped = (distance > _JUMP * _usual(np.diff(rest))) & ((ends - value).prod(axis=0) > 0)
            clear = jumped & (np.abs(ends[1] - ends[0]) < distance)
            if len(np.unique(after[clear])) >= (3 if value else 1) and clear.mean() > 0.25:
                self._keep(
                    ~is_value,
                    f"{{}} samples of exactly {value:g} are interleaved with the signal, as from a "
                    "dropout or a second publisher, and were dropped",
                )

    def unwrap(self) -> None:
        """Angles in radians or degrees, and counters of a whole number of bits."""
        known = np.isfinite(self.y)
        y = self.y[known]
        span, steps = float(np.ptp(y)), np.diff(y)
        counter = (
            2.0 ** math.ceil(math.log2(span + 1)) if span > 200 and (y % 1 == 0).all() else 0.0
        )
        for turn in (math.tau, 360.0, counter):
            wraps = np.abs(steps) > turn / 2
            in_range = (
                -0.501 * turn <= y.min() and y.max() <= 1.001 * turn and 0 < span <= 1.001 * turn
            )
            near = np.abs(steps[wraps]) > 0.75 * turn
            if in_range and wraps.any() and near.all() and _usual(steps[~wraps]) < turn / 20:
                turns = np.concatenate([[0.0], np.cumsum(-np.sign(steps) * wraps)])
                self.y, self.wrap = self.y.copy(), turn
                self.y[known] = y + turn * (turns - np.ceil(np.median(turns) - 0.25))
                if turn != counter and self.y[known].mean() < -0.45 * turn:
                    self.y += turn
                self.notes.append(f"the signal wraps at a turn of {turn:.5g}, and was unwrapped")
                return

    def drop_spikes(self) -> None:
        steps = np.abs(np.diff(self.y))
        usual = _usual(steps)
        if usual > 5 * _usual(self.y[2:] - self.y[:-2]) > 0 and np.median(steps) > 0:
            raise RecordingError(
                f"{self.name!r} alternates between two interleaved sources; record or name one"
            )
        off = np.abs(self.y - ndimage.median_filter(self.y, 5, mode="mirror"))
        at = np.flatnonzero(off > _JUMP * usual)
        nearby = steps[np.clip(at[:, None] + np.arange(-_NEARBY, _NEARBY), 0, len(steps) - 1)]
        kept = np.ones(len(self.y), dtype=bool)
        if len(at):
            kept[at] = off[at] <= _JUMP * np.percentile(nearby, 70, axis=1) / 2
        self._keep(kept, "{} samples were spikes, and were dropped")

    def note_gaps(self) -> None:
        steps = np.diff(self.t)
        if count := int((steps > _GAP * _usual(steps)).sum()):
            where = self.t[steps.argmax()] - self.t[0]
            self.notes.append(
                f"{count} gaps in the samples; the longest is {steps.max():.3g} s, at {where:.4g} s"
            )
