"""What oscillates in a signal: a batch fit, the online estimator, and what to beware of."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal as filters

from powerctl_ros.config.schema import EstimatorConfig
from powerctl_ros.control.estimators import make_estimator
from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.signal import FEWEST_SAMPLES, Signal

from .damped_sine import DampedSine, Spectrum, fit_damped_sine
from .metrics import Array

_BAND = 1.6  # the online estimator looks this factor either side of the spectrum's peak
_MOST_PERIODS = 2000  # for the online estimator
_SHARP = 6.0  # contrast of a spectral line that noise does not reach
_SECOND_MODE = 0.17  # rms, as a share of the first mode's


@dataclass(frozen=True)
class Analysis:
    """`times` count from the start of the window, which is `offset` into the recording.

    `online` has the rows time, omega, amplitude, bias and locked.
    """

    signal: Signal
    offset: float
    times: Array
    values: Array
    spectrum: Spectrum
    fit: DampedSine
    explained: float
    online: Array
    warnings: list[str]

    def figures(self) -> dict[str, Any]:
        """Under the keys that `--json` prints. The online values are medians while locked."""
        fit, locked = self.fit, self.online[:, self.online[4] > 0]
        medians = np.median(locked, axis=1).tolist() if locked.size else None
        return {
            "signal": self.signal.name,
            "unit": self.signal.unit,
            "samples": len(self.times),
            "from_s": self.offset,
            "to_s": self.offset + float(self.times[-1]),
            "frequency_hz": fit.omega / math.tau,
            "amplitude": fit.amplitude,
            "bias": fit.bias,
            "decay_per_s": fit.decay,
            "damping_ratio": fit.decay / math.hypot(fit.omega, fit.decay),
            "explained_variance": self.explained,
            "online": {
                "locked": medians is not None,
                "locked_fraction": float(self.online[4].mean()),
                "frequency_hz": medians and medians[1] / math.tau,
                "amplitude": medians and medians[2],
                "bias": medians and medians[3],
            },
            "warnings": self.warnings,
        }


def analyze(signal: Signal, start: float | None = None, end: float | None = None) -> Analysis:
    """Analyse `signal` from `start` to `end`. Raises `RecordingError` if nothing oscillates."""
    inside = (signal.times >= (start or 0.0)) & (signal.times <= (math.inf if end is None else end))
    if inside.sum() < FEWEST_SAMPLES:
        raise RecordingError(
            f"--from and --to leave {inside.sum()} samples of {signal.name!r}, "
            f"which runs from 0 to {signal.times[-1]:.6g} s; widen them"
        )
    offset = float(signal.times[inside][0])
    t, y = signal.times[inside] - offset, signal.values[inside]
    spectrum = Spectrum.of(t, y)
    found = _find_mode(t, y, spectrum)
    if found is None:
        raise RecordingError(
            f"no oscillation in {signal.name!r}; choose another --signal, "
            "or the stretch where it rings with --from and --to"
        )
    fit, explained = found
    warnings = [
        *signal.warnings,
        *_second_mode(t, y, fit),
        *_gaps(t, offset),
        *_clipping(y, fit(t)),
    ]
    if explained < 0.8:
        warnings.append(
            f"one damped sine explains only {explained:.0%} of the signal; "
            "--from and --to can pick a cleaner stretch"
        )
    if t[-1] * fit.omega > _MOST_PERIODS * math.tau:
        warnings.append(f"the online estimator ran on the first {_MOST_PERIODS} periods only")
    return Analysis(
        signal, offset, t, y, spectrum, fit, explained, _run_online(t, y, fit.omega), warnings
    )


def _find_mode(t: Array, y: Array, spectrum: Spectrum) -> tuple[DampedSine, float] | None:
    """The strongest convincing mode, and the share of the variance that it explains."""
    variance = float(np.var(y - np.polyval(np.polyfit(t / t[-1], y, 1), t / t[-1])))
    if not variance > (1e-12 * np.abs(y).max()) ** 2:
        return None
    for omega, contrast in spectrum.peaks(float(t[-1])):
        plain, drifting = (fit_damped_sine(t, y, omega, drift) for drift in (False, True))
        left, left_drifting = (float(np.var(y - fit(t))) for fit in (plain, drifting))
        fit, left = (drifting, left_drifting) if left_drifting < left / 2 else (plain, left)
        explained = 1 - left / variance
        cycles = fit.omega * min(float(t[-1]), 3 / max(abs(fit.decay), 1e-300)) / math.tau
        # Over a few cycles, drift and coloured noise can pass for a sine; over many they cannot.
        convincing = explained > (0.9 if cycles < 3 else 0.75 if cycles < 6 else 0.4)
        if cycles > 1.3 and (
            (convincing and explained * len(t) > 14) or (contrast > _SHARP and cycles > 8)
        ):
            return fit, max(explained, 0.0)
    return None


def _second_mode(t: Array, y: Array, first: DampedSine) -> list[str]:
    rest = y - first(t)
    found = _find_mode(t, rest, Spectrum.of(t, rest))
    if found is None:
        return []
    share = float(np.std(found[0].wave(t)) / np.std(first.wave(t)))
    if share < _SECOND_MODE:
        return []
    return [
        f"a second mode near {found[0].omega / math.tau:.4g} Hz has {share:.0%} of the first's "
        "size; one frequency does not describe this signal"
    ]


def _gaps(t: Array, offset: float) -> list[str]:
    steps = np.diff(t)
    count = int((steps > 3.5 * np.median(steps)).sum())
    where = offset + t[steps.argmax()]
    return [
        f"{count} gaps in the samples; the longest is {steps.max():.3g} s, at {where:.4g} s"
    ] * bool(count)


def _clipping(y: Array, model: Array) -> list[str]:
    rails = []
    for sign in (1, -1):
        rail = (sign * y).max()
        held = sign * y == rail
        # A coarse sensor repeats its peak value too, but there the sine does not go beyond it.
        step = rail - (sign * y)[~held].max()
        beyond = (sign * model)[held].max() - rail
        if (held[1:] & held[:-1]).sum() >= 3 and beyond > max(step, 0.005 * np.ptp(y)):
            rails.append(f"{sign * rail:.6g}")
    return [f"the signal is clipped at {' and '.join(rails)}; its amplitude is understated"] * bool(
        rails
    )


def _run_online(t: Array, y: Array, omega: float) -> Array:
    period = math.tau / omega
    count = int(t.searchsorted(_MOST_PERIODS * period))
    t, y = t[:count], y[:count]
    per_period = period / float(np.median(np.diff(t)))
    if per_period < 12:
        # The estimator needs several samples in half a period.
        factor, grid = math.ceil(16 / per_period), np.arange(0, t[-1], period / per_period)
        y = filters.resample_poly(np.interp(grid, t, y), factor, 1, padtype="mean")
        t = np.arange(len(y), dtype=np.float64) * (period / per_period / factor)
    estimator = make_estimator(EstimatorConfig(omega_min=omega / _BAND, omega_max=omega * _BAND))
    rows, due = [], 0.0
    for time, value in zip(map(float, t), map(float, y), strict=True):
        estimate = estimator.update(time, value)
        if time >= due:
            due = time + period / 8
            rows.append((time, estimate.omega, estimate.amplitude, estimate.bias, estimate.locked))
    return np.array(rows, dtype=float).T
