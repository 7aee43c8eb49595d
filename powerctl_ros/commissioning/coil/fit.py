"""Fits a `RigModel` to voltage and position, and judges it on data that the fit never saw."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from powerctl_ros.config.failure import RunFailed
from powerctl_ros.control.model import Array

from ..record import Record
from .model import RigModel
from .response import Segments, actuator_path

LOWEST, HIGHEST = 4.0, 130.0  # rad/s, the resonances that are looked for
_FIT_RATE = 500.0  # Hz
_ROUGH_RATE = 6.0  # samples in a radian, at which the first guesses are sorted out
_SEGMENT = 2.0  # s
_SHORTEST, _LONGEST = 8.0, 90.0  # s of data
GOOD_ERROR = 0.05  # unexplained share of the held-out response
_FREE = {  # name: (typical size, lowest, highest)
    "omega": (0.1, LOWEST / 1.2, HIGHEST * 1.2),
    "decay": (0.1, 0.0, 30.0),
    "speed_gain": (0.002, 1e-4, 5.0),
    "coupling": (1.0, 0.0, 150.0),
    "lag": (0.002, 5e-4, 0.2),
    "delay": (0.002, 0.0, 0.15),
    "gravity_voltage": (0.02, 0.0, 10.0),
    "friction_voltage": (0.02, 0.0, 3.0),
}


@dataclass(frozen=True)
class RigFit:
    """The model, and its prediction of each segment. `held_out` marks those left out of the fit.

    `second_omega` is that of a mode that would explain most of the rest, if there is one.
    """

    model: RigModel
    time: Array
    voltage: Array
    position: Array
    predicted: Array
    held_out: np.ndarray
    second_omega: float | None


def fit_rig(data: Record, tick: Callable[[], None] = lambda: None) -> RigFit:
    """For a rig of about the paper's size. Raises `RunFailed` if it was hardly moved."""
    problem = _Problem(data, _FIT_RATE, tick)
    starts = problem.first_guesses()
    thin = _Problem(data, min(_ROUGH_RATE * max(start.omega for start in starts), _FIT_RATE), tick)
    rough = [thin.refine(start, 5)[0] for start in starts]
    best = min(rough, key=problem.cost)
    # So few samples cannot tell the lag from the delay.
    delay = max(best.delay + best.lag - RigModel.lag, 0.0)
    model, jacobian = problem.refine(dataclasses.replace(best, lag=RigModel.lag, delay=delay), 30)
    held_out, floor = problem.held_out, problem.noise**2 / problem.run
    if np.mean(problem.residual(model)[~held_out] ** 2) > 1.2 * floor:
        # More than noise is left. Too much delay can pass for damping and a softer spring.
        start = dataclasses.replace(model, decay=0.05, lag=RigModel.lag, delay=0.002)
        fits = (model, jacobian), problem.refine(start, 30)
        model, jacobian = min(fits, key=lambda fit: problem.cost(fit[0]))
    left, response = problem.residual(model), problem.response(model)
    # Pulses may be rare in a recording. Then quiet held-out segments must not pass for a test.
    size = math.sqrt(max(float(np.mean(response[held_out] ** 2)) - floor, 0.0))
    if size < 3 * math.sqrt(floor) + 1e-9:
        raise RunFailed(TOO_LITTLE)
    error = math.sqrt(max(float(np.mean(left[held_out] ** 2)) - floor, 0.0)) / size
    # Residuals are correlated over about a period, so far fewer of them are independent.
    correlated = max(math.tau / model.omega / problem.dt / 4, 1.0)
    variance = (
        np.linalg.pinv(jacobian.T @ jacobian).diagonal()
        * np.mean(left[~held_out] ** 2)
        * correlated
    )
    spread = dict(zip(_FREE, np.sqrt(variance).tolist(), strict=True))
    omega_error, gain_error = spread["omega"] / model.omega, spread["speed_gain"] / model.speed_gain
    model = dataclasses.replace(
        model,
        gravity_voltage=problem.true_gravity(model),
        noise=problem.noise,
        sample_rate=problem.run / problem.dt,
        position=float(np.median(problem.position)),
        omega_error=omega_error,
        gain_error=gain_error,
        held_out_error=error,
    )
    time, voltage, position = map(
        problem.segments.cut, (problem.time, problem.voltage, problem.position)
    )
    other = problem.second_mode(model) if error > GOOD_ERROR else None
    return RigFit(model, time, voltage, position, position - left, held_out, other)


TOO_LITTLE = (
    "too little excitation: the voltage hardly moves the load, or moves it in one way only; "
    "run the experiment of 'powerctl identify', or record several pulses of different heights"
)


class _Problem:
    """The data, evenly spaced and thinned, while the load is off its stop."""

    def __init__(self, data: Record, rate: float, tick: Callable[[], None]) -> None:
        self._tick = tick
        t, u, y = _lifted(data)
        step = float(np.median(np.diff(t)))
        # A fourth difference has 70 times the variance of white noise, and hardly any motion.
        powers = np.diff(y, 4) ** 2 / 70
        self.noise = math.sqrt(np.minimum(powers, np.percentile(powers, 99.9)).mean())
        self.run = max(round(1 / step / rate), 1)
        self.dt = step * self.run
        grid = t[0] + step * np.arange(int((t[-1] - t[0]) / self.dt) * self.run)
        # A held voltage acts, on average, half a sample after its stamp.
        signals = (grid, np.interp(grid - step / 2, t, u), np.interp(grid, t, y))
        self.time, self.voltage, self.position = (
            s.reshape(-1, self.run).mean(axis=1) for s in signals
        )
        self.segments = Segments(len(self.time), round(_SEGMENT / self.dt), self.dt)
        # In a gap the voltage is unknown too. A segment that has one is left out, if others remain.
        in_gap = np.diff(t)[np.clip(t.searchsorted(self.time) - 1, 0, len(t) - 2)] > 3.5 * step
        left_out = self.segments.leave_out(self.segments.cut(in_gap).sum(axis=1) > 0)
        self._gap_ends = np.flatnonzero(in_gap[:-1] & ~in_gap[1:] & left_out) + 1
        self._measured = self.segments.cut(self.position)
        # Every fourth segment in order of activity, so that both parts get their share of it.
        order = self.segments.cut(self.voltage).std(axis=1).argsort()[::-1]
        self.held_out = np.isin(np.arange(self.segments.count), order[1::4])
        self._grid = np.arange(LOWEST, min(HIGHEST, 0.8 / self.dt), 0.4)

    def response(self, model: RigModel) -> Array:
        """The part of the motion that the voltage has to explain."""
        return self.segments.forced(self._measured, complex(-model.decay, model.omega))

    def residual(self, model: RigModel) -> Array:
        """The part that the model leaves unexplained."""
        path = self._path(model)
        predicted = self.segments.ringing(path, model.omega, model.decay).imag
        return self.segments.forced(self._measured - predicted, complex(-model.decay, model.omega))

    def cost(self, model: RigModel) -> float:
        """On the segments that are fitted."""
        return float(np.sum(self._misses(model) ** 2))

    def _path(self, model: RigModel) -> Array:
        """The actuator's, which starts afresh after each gap."""
        pieces = (np.split(signal, self._gap_ends) for signal in (self.voltage, self.position))
        return np.concatenate(
            [actuator_path(model, u, y, self.dt) for u, y in zip(*pieces, strict=True)]
        )

    def _misses(self, model: RigModel) -> Array:
        self._tick()
        return self.residual(model)[~self.held_out].ravel()

    def true_gravity(self, model: RigModel) -> float:
        """The fit cannot tell gravity from a stretched spring, but on average that is at rest."""
        stretch = self.position - self._path(model)
        return model.gravity_voltage - model.coupling * float(stretch.mean()) / model.speed_gain

    def first_guesses(self) -> list[RigModel]:
        """From a linear fit at each frequency of a grid."""
        gravity = float(np.median(self.voltage))
        path = np.cumsum(self.voltage - gravity) * self.dt
        fits = [
            self._linear_fit(path, self._measured, complex(0, omega), ~self.held_out)
            for omega in self._grid
        ]
        costs = np.array([cost for cost, _ in fits])
        # The lowest cost may be slow drift, which this linear model lacks. A mode is a sharp dip.
        dips = costs / ndimage.median_filter(costs, 41, mode="nearest")
        paper, guesses = RigModel(), []
        for best in dict.fromkeys([int(costs.argmin()), int(dips.argmin())]):
            omega, gain = float(self._grid[best]), min(max(abs(fits[best][1]), 1e-3), 1.0)
            coupling = min(paper.coupling * (omega / paper.omega) ** 2, 100.0)
            guesses += [
                RigModel(omega, 0.05, gain, coupling, paper.lag, delay, gravity + shift, 0.1)
                for delay, shift in (
                    (0.004, 0.0),
                    (0.02, 0.0),
                    (0.01, -0.1),
                    (0.01, 0.1),
                    (0.04, 0.0),
                )
            ]
        return guesses

    def refine(self, start: RigModel, steps: int) -> tuple[RigModel, Array]:
        """The least-squares model near `start`, and the Jacobian there."""
        size, low, high = np.array(list(_FREE.values())).T

        def model_of(x: Array) -> RigModel:
            return dataclasses.replace(
                start, **dict(zip(_FREE, ((x - 1) * size).tolist(), strict=True))
            )

        # In units of their typical size, and clear of zero, where a relative step would vanish.
        first = np.clip(
            [getattr(start, name) for name in _FREE], low + size / 100, high - size / 100
        )
        scale = float(self._measured.std()) or 1.0
        result = optimize.least_squares(
            lambda x: self._misses(model_of(x)) / scale,
            first / size + 1,
            bounds=(low / size + 1, high / size + 1),
            diff_step=1e-5,
            ftol=1e-4,
            max_nfev=steps,
        )
        return model_of(result.x), result.jac * scale / size

    def second_mode(self, model: RigModel) -> float | None:
        """The frequency of a mode that explains most of what `model` does not."""
        path = self._path(model)
        first, left = complex(-model.decay, model.omega), self.residual(model)
        everything = np.ones(self.segments.count, dtype=bool)
        grid = self._grid[abs(self._grid - model.omega) > 0.3]
        costs = [
            self._linear_fit(path, left, complex(0, omega), everything, first)[0] for omega in grid
        ]
        best = int(np.argmin(costs))
        noise = left.size * self.noise**2 / self.run
        explains = costs[best] - noise < 0.3 * (float(np.sum(left**2)) - noise)
        return float(grid[best]) if explains and best > 2 else None

    def _linear_fit(
        self, path: Array, target: Array, pole: complex, rows: np.ndarray, *others: complex
    ) -> tuple[float, complex]:
        """Cost and complex gain of one mode driven by `path`, with a free drift in each segment."""
        ringing = self.segments.ringing(path, pole.imag, 0.0)
        parts = np.array([ringing.imag, ringing.real, self.segments.cut(path), target])[:, rows]
        parts = self.segments.forced(parts, pole, *others)
        drift = self.segments.forced(np.linspace(-1.0, 1.0, parts.shape[-1]), pole, *others)
        parts = (parts - (parts @ drift)[..., None] * drift / (drift @ drift)).reshape(4, -1)
        gram = parts @ parts.T
        theta = np.linalg.lstsq(gram[:3, :3], gram[:3, 3], rcond=None)[0]
        return float(gram[3, 3] - gram[:3, 3] @ theta), complex(theta[0], theta[1])


def _lifted(data: Record) -> tuple[Array, Array, Array]:
    """Without the lift at the start and the descent at the end, where the stop holds the load."""
    t, u, y = data.time, data.input, data.reading
    powered = u > 0.5 * np.percentile(u, 75)
    kept = np.ones(len(t), dtype=bool)
    for step in (1, -1):
        if not powered[::step][0] and powered.any():
            rest, height = y[::step][0], np.percentile(y[powered], 75)
            kept &= np.maximum.accumulate(y[::step] > rest + 0.7 * (height - rest))[::step]
    if not kept.any() or t[kept][-1] - t[kept][0] < _SHORTEST + 0.05:
        raise RunFailed(
            f"too little excitation: under {_SHORTEST:g} s with the load lifted; record for longer"
        )
    kept &= t < t[kept][0] + _LONGEST
    if np.ptp(u[kept]) == 0 or np.ptp(y[kept]) == 0:
        raise RunFailed(TOO_LITTLE)
    if np.median(np.diff(t[kept])) > 0.021:
        raise RunFailed("too few samples: the fit needs 7 or more in a period; record faster")
    return t[kept], u[kept], y[kept]
