"""The model of any single-input machine, fitted to what was pushed in and what was read out."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize, signal

from powerctl_ros.config.failure import RunFailed
from powerctl_ros.control.constants import LASTING
from powerctl_ros.control.model import Array, Model

MOST_MODES = 3
_TRAINING = 0.75  # of the record; the rest is held out
_FEWEST_PERIODS, _FEWEST_SAMPLES = 8.0, 6.0  # in the record, and in a period
_MOST_DAMPING = 0.3
_WORTH_A_MODE = 0.5  # of the held-out error's power near a mode, which the mode must get under
_HIGH_PASS = 0.7  # of the slowest mode: drift below it is neither fitted nor counted
_CLOSE_ENOUGH, _WORST_ERROR = 0.005, 0.5  # held-out errors
_MOST_GAPS = 12  # after each of which the machine's state is taken from the data
_MOST_SAMPLES = 60_000  # a longer record is averaged down to this, as far as its modes allow


@dataclass(frozen=True)
class ModalFit:
    """`errors` are the held-out errors with one, two... modes. `noise` is the sensor's, rms.

    `measured` and `predicted` are the readings at `time`, without their slow drift.
    """

    model: Model
    held_out_error: float
    errors: list[float]
    noise: float
    time: Array
    measured: Array
    predicted: Array
    pushed: Array
    reading: Array

    @property
    def held_out_from(self) -> float:
        """The time after which the fit saw nothing."""
        return float(_TRAINING * self.time[-1])


def logged_late(seconds: float) -> RunFailed:
    """The refusal of a record in which the effect comes before its cause."""
    return RunFailed(
        f"the input is logged about {seconds * 1e3:.0f} ms after its effect, which hides the "
        "machine's delay; log it when it is sent, on the sensor's clock"
    )


def fit_modes(dt: float, u: Array, y: Array, known: Array | None = None) -> ModalFit:
    """`u[n]` is held from sample n to the next. Only the samples in `known` count.

    Raises `RunFailed` with the reason if no model explains the held-out data.
    """
    known = np.ones(len(y)) if known is None else known
    if not np.ptp(u) or not np.ptp(y):
        still = "output" if np.ptp(u) else "input"
        raise RunFailed(f"the {still} never changes; check its name, and record while pushing")
    noise = float(np.median(np.abs(np.diff(y, 4)))) / 0.6745 / math.sqrt(70)
    problem = _Problem(dt, u, y, known)
    if not (candidates := problem.candidates(problem.target, 3)):
        raise RunFailed("the record is too short to show a mode; record 60 periods or more")
    run = min(math.ceil(len(y) / _MOST_SAMPLES), int(math.tau / max(candidates) / dt / 60))
    if run > 1:
        end = len(y) // run * run
        u, known = (x[:end].reshape(-1, run).mean(axis=1) for x in (u, known))
        # Centred on the instants at which the longer steps of the input begin.
        y, dt = np.convolve(y, np.ones(run | 1) / (run | 1), "same")[:end:run], dt * run
        y[0], known[0], problem = y[1], 0.0, _Problem(dt, u, y, known)
    fits = problem.grow(candidates)
    problem = _Problem(dt, u, y, known, _HIGH_PASS * math.exp(fits[-1][2::2].min()))
    fits = [problem.refine(list(fit)) for fit in fits]
    fits = fits[:1] + list(itertools.takewhile(_are_modes, fits[1:]))
    errors = [problem.held_out_error(fit) for fit in fits]
    # A mode that dies by itself must earn its place in the whole record.
    if len(fits) > 1 and errors[-1] > 0.7 * errors[-2]:
        slowest, newest = min(_poles(fits[-1]), key=abs), _poles(fits[-1])[-1]
        if -newest.real > LASTING * slowest.imag:
            del fits[-1], errors[-1]
    if late := problem.lateness(fits[-1]):
        raise logged_late(late)
    if errors[-1] > _WORST_ERROR:
        raise RunFailed(
            f"no model of up to {MOST_MODES} modes predicts the output from the input: "
            f"{errors[-1]:.0%} of the held-out part is unexplained; check the two names, "
            "and that the pushes are what moves the machine"
        )
    measured = problem.target * problem.scales[1]
    predicted = measured - problem.residual(fits[-1], whole=True) * problem.scales[1]
    time = dt * np.arange(len(measured), dtype=np.float64)
    model = problem.model(fits[-1])
    return ModalFit(
        model, errors[-1], errors, noise, time, measured, predicted, u[:-1], (y[1:] + y[:-1]) / 2
    )


def _poles(guess: Array) -> list[complex]:
    pairs = zip(guess[2::2], guess[3::2], strict=True)
    return [math.exp(log) * complex(-ratio, math.sqrt(1 - ratio**2)) for log, ratio in pairs]


def _are_modes(guess: Array) -> bool:
    """Two at one frequency are one that is not quite linear. A slow dead one is the rigid part."""
    apart = (np.diff(np.sort(guess[2::2])) > 0.05).all()
    return bool(apart and guess[3::2][guess[2::2].argmin()] < _MOST_DAMPING / 3)


class _Problem:
    """Output error, by variable projection. Time is in samples, and both signals have unit size.

    A guess is (delay, log leak, then log omega and damping ratio for each mode), in seconds. All
    else is linear. As in the filter, each row is the mean over one step.
    """

    def __init__(self, dt: float, u: Array, y: Array, known: Array, cut: float = 0.0) -> None:
        self._dt, self._count = dt, len(y) - 1
        self._split = round(_TRAINING * self._count)
        self._known = np.minimum(known[1:], known[:-1])
        self._restarts = (np.flatnonzero(np.diff(self._known) > 0) + 1)[:_MOST_GAPS]
        self.scales = float(np.std(u)), float(np.std(y))
        u, y = (u[:-1] - u.mean()) / self.scales[0], (y[1:] + y[:-1]) / (2 * self.scales[1])
        self._fading = np.exp(-cut * dt * np.arange(self._count))
        if cut:
            high_pass = [1.0, -1.0], [1.0, -math.exp(-cut * dt)]
            u, y = (signal.lfilter(*high_pass, x - x[0]) for x in (u, y))
        self._u, self.target = u, y
        self._integral = np.concatenate([[0.0], np.cumsum(u)])
        self._slowest = _FEWEST_PERIODS * math.tau / (dt * self._count)
        self._fastest = math.tau / _FEWEST_SAMPLES / dt

    def candidates(self, rest: Array, most: int) -> list[float]:
        """The frequencies at which one lightly damped mode would explain most of `rest`."""
        if not self._slowest < self._fastest:
            return []
        size = fft.next_fast_len(2 * self._count)
        inputs, outputs = (fft.rfft(signal.detrend(x), size) for x in (self._u, rest))
        cross, power = outputs * inputs.conj(), np.abs(inputs) ** 2
        bins = math.tau / (size * self._dt)
        tried = np.exp(np.arange(math.log(self._slowest), math.log(self._fastest), 0.005))
        scores = np.zeros(len(tried))
        for k, centre in enumerate(tried / bins):
            width = max(0.008 * centre, 0.6)
            near = np.arange(
                max(int(centre - 8 * width), 1), min(int(centre + 8 * width), size // 2)
            )
            shape = 1 / (width + 1j * (near - centre))
            shape -= shape @ power[near] / (power[near].sum() + 1e-300)  # a smooth response is none
            scores[k] = abs(cross[near] @ shape.conj()) ** 2 / (
                power[near] @ abs(shape) ** 2 + 1e-300
            )
        peaks, _ = signal.find_peaks(scores, distance=20)
        return list(tried[peaks[np.argsort(-scores[peaks])[:most]]])

    def grow(self, candidates: list[float]) -> list[Array]:
        """Fits of one, two... modes, for as long as each explains more.

        Of the modes that would help, the slowest is taken: it moves the load furthest.
        """
        firsts = [self.refine([], omega) for omega in candidates]
        fits = [min(firsts, key=lambda fit: (not _are_modes(fit), self.cost(fit)))]
        while len(fits) < MOST_MODES and self.held_out_error(fits[-1]) > _CLOSE_ENOUGH:
            last, rest = fits[-1], self.residual(fits[-1], whole=True)
            new = [w for w in self.candidates(rest, 8) if _are_modes(np.r_[last, math.log(w), 0])]
            more = (self.refine(list(last), omega) for omega in sorted(new[:4]))
            better = next((fit for fit in more if _are_modes(fit) and self._helps(fit, rest)), None)
            if better is None:
                break
            fits.append(better)
        return fits

    def _helps(self, guess: Array, rest: Array) -> bool:
        """Whether the last mode of `guess` explains held-out data near its own frequency."""
        window = signal.windows.hann(self._count - self._split)
        errors = (rest, self.residual(guess, whole=True))
        spectra = np.abs(fft.rfft([error[self._split :] * window for error in errors])) ** 2
        centre = math.exp(guess[-2]) * self._dt * len(window) / math.tau
        before, after = spectra[:, int(0.93 * centre) : int(1.07 * centre) + 2].sum(axis=1)
        return bool(after < _WORTH_A_MODE * before)

    def refine(self, guess: list[float], omega: float | None = None) -> Array:
        """The best guess near `guess`, with one more mode near `omega`."""
        if omega:
            guess = [*(guess or [0.03 / omega, math.log(omega / 10)]), math.log(omega), 0.01]
        slowest, modes = math.exp(min(guess[2::2])), len(guess) // 2 - 1
        low = [0.0, math.log(slowest / 1e3), *[math.log(self._slowest / 1.2), 0.0] * modes]
        high = [
            math.pi / slowest,
            math.log(slowest),
            *[math.log(self._fastest), _MOST_DAMPING] * modes,
        ]
        start = np.clip(guess, np.add(low, 1e-9), np.subtract(high, 1e-9))
        scale = [0.1 / slowest, 1.0, *[0.01, 0.01] * modes]

        def descend(start: Array) -> Array:
            found: Array = optimize.least_squares(
                self.residual, start, bounds=(low, high), x_scale=scale, max_nfev=25, ftol=1e-4
            ).x
            return found

        # A delay looks much like a turn of the residues, so it has false minima. The shortest
        # that fits about as well as any is the likeliest.
        start = descend(start)
        tried = [np.r_[delay, start[1:]] for delay in np.geomspace(0.01, 3, 12) / slowest]
        tried = sorted([start, *tried], key=lambda guess: guess[0])
        costs = np.array([self.cost(guess) for guess in tried])
        shortest = tried[int((costs <= 1.03 * costs.min()).argmax())]
        return start if shortest is start else descend(shortest)

    def lateness(self, guess: Array) -> float:
        """Seconds by which the input is logged after its effect, if that fits far better."""
        earlier = -self._dt * np.unique(
            np.geomspace(2, 3 / math.exp(min(guess[2::2])) / self._dt + 2, 20).round()
        )
        best = min((np.r_[delay, guess[1:]] for delay in earlier), key=self.cost)
        return -float(best[0]) if self.cost(best) < 0.25 * self.cost(guess) else 0.0

    def cost(self, guess: Array) -> float:
        return float(np.square(self.residual(guess)).sum())

    def held_out_error(self, guess: Array) -> float:
        """Rms error over rms reading, in the part that the fit has not seen."""
        rest, known = self.residual(guess, whole=True)[self._split :], self._known[self._split :]
        return float(np.std(rest) / np.std(self.target[self._split :] * known))

    def residual(self, guess: Array, whole: bool = False) -> Array:
        rows = self._rows(guess, self._count if whole else self._split)
        count = rows.shape[1]
        rest: Array = (self.target[:count] - self._solve(rows) @ rows) * self._known[:count]
        if whole and (late := ~rows[:, : self._split].any(axis=1)).any():
            unknown = (rows[late] * self._known).T
            rest = rest - unknown @ np.linalg.lstsq(unknown, rest, rcond=None)[0]
        return rest

    def model(self, guess: Array) -> Model:
        weights = self._solve(self._rows(guess, self._split)) * self.scales[1] / self.scales[0]
        poles = _poles(guess)
        residues = [complex(*weights[2 + 2 * k : 4 + 2 * k]) / self._dt for k in range(len(poles))]
        modes = sorted(zip(poles, residues, strict=True), key=lambda mode: mode[0].imag)
        return Model(
            poles=[pole for pole, _ in modes],
            residues=[residue for _, residue in modes],
            gain=float(weights[1] / self._dt),
            leak=math.exp(guess[1]),
            feedthrough=float(weights[0]),
            delay=float(guess[0]),
        )

    def _solve(self, rows: Array) -> Array:
        weighted = rows[:, : self._split] * self._known[: self._split]
        gram = weighted @ weighted.T
        sizes = np.sqrt(gram.diagonal()) + 1e-100
        gram = gram / np.outer(sizes, sizes) + 1e-11 * np.eye(len(sizes))
        solved: Array = np.linalg.solve(gram, weighted @ self.target[: self._split] / sizes) / sizes
        return solved

    def _rows(self, guess: Array, count: int) -> Array:
        """The response of each part to the input, and then to its unknown start."""
        steps = np.arange(count + 1.0)
        w = np.diff(np.interp(steps - guess[0] / self._dt, steps, self._integral[: count + 1]))
        forced, free = [w], [np.ones(count), self._fading[:count]]
        for pole in (-math.exp(guess[1]), *_poles(guess)):
            p = pole * self._dt
            turn = np.exp(p)
            state = signal.lfilter([(turn - 1) / p], [1, -turn], w)
            mean, start = (np.diff(state, prepend=0.0) - w) / p, np.exp(p * steps[:-1])
            forced += [mean.real, -mean.imag] if pole.imag else [mean]
            free += [start.real, start.imag] if pole.imag else [start]
        later = [np.append(np.zeros(at), row)[:count] for at in self._restarts for row in free]
        return np.array(forced + free + later)
