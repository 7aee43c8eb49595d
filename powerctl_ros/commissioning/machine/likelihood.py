"""The one likelihood by which terms are fitted, compared and given their uncertainty."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from powerctl_ros.control.model import Array

from .noise import NoiseModel, whitening
from .spectra import LEAST_DECAY, Complex, Mask, Spectra
from .terms import Drive, Pole, Terms

LOWEST_BIN = 2.0  # periods in the record, of the slowest pole that is looked for
_MOST_DAMPING = 0.7
LINEARITY = 0.003  # no model is trusted closer than this share of the reading, at any frequency
PARTS = 4  # of the record, whose answers are compared
_NEAR, _STANDS_OUT = 0.1, 0.3  # of a pole's frequency; of the reading within that
_SLOPES = 1e-4  # of each scale: the step, and so the relative error, of a finite difference
_ROUNDS, _STEPS, _SETTLED = 15, 3, 0.3


@dataclass(frozen=True)
class Fit:
    """A fit's linear coefficients `sizes`, one for each row of `Spectra.parts`, and its residual.

    `rest` is that residual's transform, and `noise` its smoothed spectrum. `cost` is Whittle's
    negative log-likelihood of `rest` under `noise`.
    """

    terms: Terms
    sizes: list[Array]
    rest: Complex
    noise: Array
    cost: float


class Likelihood:
    """Weighted least squares by variable projection, in turns with the noise's spectrum."""

    def __init__(self, data: Spectra, faintest: float, tick: Callable[[], None]) -> None:
        """Set a floor under the noise, at the share `faintest` of the reading's usual size.

        At frequencies that the input lacks, the floor is that whole size.
        """
        self.data, self._tick, self._noise = data, tick, NoiseModel(data.omega)
        power, pushed = np.abs(data.reading) ** 2, np.abs(data.pushed(Drive())) ** 2
        usual = np.exp(np.average(np.log(power + 1e-14 * power.mean()), weights=pushed + 1e-300))
        floor = np.where(data.excites(data.omega), faintest, max(faintest, 1.0))
        self._least = LINEARITY**2 * power + floor**2 * usual

    def first(self, terms: Terms) -> Fit:
        """A first fit, made with no knowledge of the noise."""
        return self.solve(terms, self._judge(terms, [], self.data.reading))

    def solve(self, terms: Terms, like: Fit) -> Fit:
        """The best sizes for `terms` as they are, with the noise of the fit `like`."""
        step = _Projection(self.data, terms, like.noise**-0.5)
        return self._judge(terms, step.sizes, step.rest)

    def chi_square(self, terms: Terms, like: Fit) -> float:
        """A quicker and rougher cost, which keeps the noise of `like`."""
        return _Projection(self.data, terms, like.noise**-0.5).chi_square

    def refine(self, terms: Terms, like: Fit, rounds: int = _ROUNDS) -> Fit:
        """The best fit near `terms`."""
        self._tick()
        best = self.solve(terms, like)
        for _ in range(rounds):
            before, after = best, self._descend(best)
            best = min(before, after, key=lambda fit: fit.cost)
            if after.cost > before.cost - _SETTLED:
                break
        return best

    def strengths(self, fit: Fit) -> dict[Pole, float]:
        """The rms that each pole adds to the reading near its frequency; 0 if it is lost there."""
        data, found = self.data, {}
        parts = zip(fit.terms.poles, fit.sizes[2:], data.parts(fit.terms)[2:], strict=False)
        for pole, sizes, rows in parts:
            reach = max(_NEAR * pole.omega, 2 * pole.ratio * pole.omega, 3 * data.omega[0])
            near = np.abs(data.omega - pole.omega) < reach
            own, whole = (float(np.linalg.norm(x[near])) for x in (sizes @ rows, data.reading))
            # One that is far larger than the reading only cancels an error elsewhere.
            found[pole] = math.sqrt(2) * own / data.count * (_STANDS_OUT * whole < own < 2 * whole)
        return found

    def covariance(self, fit: Fit) -> tuple[Array, Array]:
        """Of `Terms.vector` and then all the sizes; and how each part of the record moves them.

        The second has a row for each part, which is that part's share of a Gauss-Newton step.
        """
        _, rows, rest = self._linearised(fit)
        inverse, parts = _inverse(rows, _SLOPES**2), np.array_split(np.arange(len(rest)), PARTS)
        steps = np.array([inverse @ (rows[:, part] @ rest[part]) for part in parts])
        return inverse / (len(rest) * float(self.data.known.mean())), steps

    def rest_without(self, fit: Fit, held_out: Mask) -> Complex:
        """What a fit would leave that had not seen those samples, by one Gauss-Newton step."""
        transforms, rows, rest = self._linearised(fit)
        seen = rows[:, ~held_out]
        result: Complex = fit.rest - _inverse(seen) @ (seen @ rest[~held_out]) @ transforms
        return result

    def _linearised(self, fit: Fit) -> tuple[Complex, Array, Array]:
        """The prediction's slopes as transforms; and those and the residual, whitened, in time.

        A record is cut only once its noise is white, as cuts in a drift would look like knocks.
        """
        data, step = self.data, _Projection(self.data, fit.terms, np.ones(len(fit.noise)))
        rows = np.vstack([step.slopes(self.scales(fit.terms), fit.sizes), step.rows]).view(complex)
        white = whitening(fit.noise, data.count)
        return rows, data.samples(rows * white), data.samples(fit.rest * white)

    def _judge(self, terms: Terms, sizes: list[Array], rest: Complex) -> Fit:
        power = rest.real**2 + rest.imag**2 + self._least
        noise = self._noise.spectrum(power, terms.poles)
        cost = float(np.sum(np.log(noise) + power / noise)) * self.data.known.mean()
        return Fit(terms, sizes, rest, noise, cost)

    def _descend(self, fit: Fit) -> Fit:
        """Some steps of Levenberg and Marquardt's method, with the noise held.

        SciPy's take twice as long, as they factorise the whole Jacobian at each step.
        """
        weights, (low, high), damping = fit.noise**-0.5, self._bounds(fit.terms), 1.0
        best = _Projection(self.data, fit.terms.at(np.clip(fit.terms.vector(), low, high)), weights)
        for _ in range(_STEPS):
            x, scales = best.terms.vector(), self.scales(best.terms)
            jacobian = best.jacobian(scales) * scales[:, None]
            slope = jacobian @ best.errors
            free = ~(((x <= low) & (slope > 0)) | ((x >= high) & (slope < 0)))
            curvature, before = (jacobian @ jacobian.T)[free][:, free], best
            while best is before and damping < 1e3 * curvature.max(initial=0.0):
                step = np.zeros(len(x))
                step[free] = np.linalg.solve(curvature + damping * np.eye(free.sum()), -slope[free])
                if -step @ slope < _SETTLED / 10:
                    break
                moved = best.terms.at(np.clip(x + scales * step, low, high))
                best = min(
                    best, _Projection(self.data, moved, weights), key=lambda at: at.chi_square
                )
                stiffer = 4 * max(damping, -step @ slope / (step @ step))
                damping = stiffer if best is before else damping / 5
            if best.chi_square > before.chi_square - _SETTLED:
                break
        return self._judge(best.terms, best.sizes, best.rest)

    def scales(self, terms: Terms) -> Array:
        """The size of a significant change in each number of `Terms.vector`."""
        fastest = max((pole.omega for pole in terms.modes), default=0.1 * self.data.omega[-1])
        scales = [0.2 / fastest, *[0.5] * (bool(terms.leak) + len(terms.fitted))]
        for pole in terms.poles:
            width = max(pole.ratio, self.data.omega[0] / pole.omega)
            scales += [width * pole.omega, width]
        return np.array(scales)

    def _bounds(self, terms: Terms) -> tuple[Array, Array]:
        """A delay stays on its side of zero, but for the half step by which a log may differ."""
        data, (lowest, *_, highest) = self.data, self.data.omega[[0, -1]]
        early = -data.duration / 4 if terms.delay < -data.dt else -data.dt
        bounds = [(early, data.duration / 4)]
        # A leak that is over within a sample would only mend the timing.
        bounds += [(math.log(lowest / 100), math.log(highest / 4))] * bool(terms.leak)
        for limit in (math.log(getattr(terms.drive, name)) for name in terms.fitted):
            bounds.append((limit - 2, limit + 2))
        for pole in terms.poles:
            least = 1.1 * LEAST_DECAY / (pole.omega * data.duration)
            bounds += [(LOWEST_BIN * lowest, 0.97 * highest), (least, _MOST_DAMPING)]
        low, high = np.array(bounds).T
        return low, high


class _Projection:
    """The linear part of the problem. `rows` and `errors` are weighted, and laid out as reals."""

    def __init__(self, data: Spectra, terms: Terms, weights: Array) -> None:
        self._data, self.terms, self._weights = data, terms, np.repeat(weights, 2)
        self._parts = data.parts(terms)
        self.rows = np.concatenate([part.view(float) for part in self._parts])
        self.rows *= self._weights
        self._inverse, target = _inverse(self.rows), data.reading.view(float) * self._weights
        sizes = self._inverse @ (self.rows @ target)
        ends = itertools.accumulate(map(len, self._parts), initial=0)
        self.sizes = [sizes[start:end] for start, end in itertools.pairwise(ends)]
        self.errors = sizes @ self.rows - target
        self.chi_square = float(self.errors @ self.errors)

    @property
    def rest(self) -> Complex:
        return np.asarray((-self.errors / self._weights).view(complex))

    def slopes(self, scales: Array, all_sizes: list[Array]) -> Array:
        """The weighted prediction's derivatives along each number of `Terms.vector`."""
        vector, slopes = self.terms.vector(), np.zeros((len(scales), len(self._weights)))
        for slope, step in zip(slopes, np.diag(_SLOPES * scales), strict=True):
            moved = self._data.parts(self.terms.at(vector + step))
            for sizes, new, old in zip(all_sizes, moved, self._parts, strict=True):
                if new is not old and len(old):
                    slope += (sizes @ new.view(float) - sizes @ old.view(float)) / step.sum()
        return slopes * self._weights

    def jacobian(self, scales: Array) -> Array:
        """The `slopes`, less what a change of the linear sizes makes up for (Kaufman, 1975)."""
        slopes = self.slopes(scales, self.sizes)
        result: Array = slopes - slopes @ self.rows.T @ self._inverse @ self.rows
        return result


def _inverse(rows: Array, ridge: float = 1e-12) -> Array:
    """The inverse of the Gram matrix of `rows`, which may be badly scaled or singular."""
    gram = rows @ rows.T
    lengths = np.sqrt(gram.diagonal()) + 1e-100
    scale = np.outer(lengths, lengths)
    result: Array = np.linalg.inv(gram / scale + ridge * np.eye(len(rows))) / scale
    return result
