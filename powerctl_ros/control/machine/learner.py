"""Learns a machine from its readings and its input, while it is being damped."""

import collections
import math

import numpy as np

from ..inputs import InputHistory
from ..model import Model, Value
from . import constants
from .estimator import Estimator
from .events import Alarm, branches, detuned
from .front_end import Block
from .hypothesis import OFFSET, RIGID, STATIC, Hypothesis

_LEAST_VARIANCE = 1e-40  # of a reading, so that a noiseless one can be divided by


class Learner:
    """Feeds the multiple-model `estimator`, and adds hypotheses to it at each NIS alarm.

    A `model` with no gain is only a guess at the frequency. `trusted` is the filter that last
    damped a swing, or else the model. `alarms` counts the alarms of about the last period, and
    `gusty` the recent periods in which gusts were likeliest. `limit` is the largest push.
    """

    def __init__(self, model: Model, limit: float) -> None:
        self.model, self.limit = model, limit
        self.trusted = self._prior() if model.residues[0] else None
        self.time = 0.0  # of the last block
        self.restart()

    @property
    def period(self) -> float:
        """The period of the model's first mode."""
        return float(math.tau / self.model.poles[0].imag)

    @property
    def known(self) -> Hypothesis | None:
        """The likeliest filter, if it has lasted a period and knows a gain; or else `trusted`."""
        if not self.estimator:
            return self.trusted
        best = self.estimator.hypothesis(row := self.estimator.best)
        return best if self.estimator.age[row] > 1.0 and best.is_reached[0] else self.trusted

    @property
    def is_unresponsive(self) -> bool:
        """Whether the pushes surely do far less than they did."""
        if not (self.trusted and self.estimator):
            return False
        best = self.estimator.hypothesis(self.estimator.best)
        return bool(best.rms_gain < constants.WEAKEST * abs(self.trusted.gains[0]))

    def restart(self) -> None:
        """Forget the motion, and whatever has been learnt since a swing was last damped."""
        self.estimator: Estimator | None = None
        self.alarms = self.gusty = self._peak = self._pushed = self._calm = 0.0
        self._recent = collections.deque[tuple[float, float]](maxlen=constants.BLOCKS)

    def update(self, block: Block, inputs: InputHistory, push: float) -> None:
        """Take the next block. `push` is the part of the input that is ours."""
        variance, estimator, start = max(block.variance, _LEAST_VARIANCE), self.estimator, self.time
        self.time, periods = block.time, (block.time - start) / self.period
        if estimator is None:
            if not math.isnan(block.reading):
                self.estimator = self._start(block.reading, math.sqrt(variance))
            return
        self._pushed = max(self._pushed * math.exp(-periods), abs(push))
        steps = max(math.floor(periods * constants.BLOCKS / 2), 1)  # several, across a gap
        seconds = (block.time - start) / steps
        times = np.subtract.outer(start + seconds * np.arange(steps + 1), estimator.delay)
        felt = self.felt(inputs, times)
        for slope in (felt[1:] - felt[:-1]) / seconds:
            estimator.predict(seconds, slope, self.model.leak, variance)
        if not math.isnan(block.reading):
            self._correct(estimator, block.reading, variance, periods)
            self._keep_in_band(estimator)
            self._trust_what_damped(estimator, periods)
            estimator.prune()

    def felt(self, inputs: InputHistory, times: Value) -> Value:
        """The input at those `times`, averaged as the readings are."""
        half = self.period / constants.BLOCKS / 2
        return inputs.means(np.add.outer([-half, half], times))[0]

    def retune(self, model: Model) -> None:
        """Move what was learnt along with the model, which a schedule has changed.

        A slow change conserves a mode's energy over its frequency (the adiabatic invariant). So the
        push that would cancel its swing grows with the root of that frequency.
        """
        old, new, self.model = Hypothesis.of(self.model), Hypothesis.of(model), model
        faster, stronger = new.poles[:-1] / old.poles[:-1], np.ones_like(old.gains[:-1])
        np.divide(new.gains[:-1], old.gains[:-1], out=stronger, where=old.gains[:-1] != 0)
        rigid = (new.x - old.x)[[STATIC, RIGID]] / abs(old.gains[0])
        filters = self.estimator
        rows = [filters.hypothesis(row) for row in range(len(filters.x))] if filters else []
        for each in filter(None, [self.trusted, *rows]):
            each.x[[STATIC, RIGID]] += rigid * abs(each.gains[0])
            each.poles[:-1] *= faster
            each.gains[:-1] *= stronger
            each.swings[:-1] *= abs(stronger) * np.sqrt(abs(faster))

    def _prior(self) -> Hypothesis:
        prior = Hypothesis.of(self.model)
        error = constants.POLE_ERROR if self.model.residues[0] else constants.ROUGH
        prior.add_pole_errors(error * (np.arange(prior.layout.modes) < len(self.model.poles)))
        prior.add_gain_errors(constants.ROUGH * abs(prior.gains))
        return prior

    def _start(self, reading: float, noise: float) -> Estimator:
        first, vague = self._prior(), constants.VAGUE * noise
        if self.trusted:
            first.adopt(self.trusted, first.layout.path, first.layout.pole)
            first.delay = self.trusted.delay
        else:
            first.add_gain_errors(vague / self.limit)
        first.x[OFFSET] = reading
        first.add_swing_error(vague)
        first.add_offset_error(vague)
        estimator = Estimator(first)
        if self.trusted:  # a move would bend a wrong frequency too slowly ever to raise an alarm
            first.score = constants.RARE
            estimator.add([detuned(first.copy(), side) for side in (-1, 1)])
        return estimator

    def _correct(self, estimator: Estimator, y: float, variance: float, periods: float) -> None:
        found, best = estimator.innovations(y, variance, self.limit), estimator.best
        error, expected = abs(found.error[best]), found.variance[best]
        is_sudden = bool(error**2 > constants.NIS_ALARM * expected)
        self.alarms += is_sudden - self.alarms * min(periods, 1.0)
        swing = abs(estimator.modes(estimator.layout.swing)[best, 0])
        is_gusty = math.tau * estimator.gusts[best] > (constants.GUST_SHARE * swing) ** 2
        self.gusty += periods if is_gusty else -self.gusty * min(periods, 1.0)
        self._recent.append((self.time, y))
        self._calm += periods
        if is_sudden or (self._calm > 0.5 and self._is_uneasy(estimator, variance)):
            size = error if is_sudden else math.sqrt(expected) / constants.SHIFT
            times, readings = np.transpose(self._recent)
            known = self.model, self.trusted, self._pushes, self.limit
            alarm = Alarm(size, times, readings, *known, self.alarms - is_sudden)
            estimator.add(list(branches(estimator.hypothesis(best), alarm, is_sudden)))
            old, found = len(found.error), estimator.innovations(y, variance, self.limit)
            found.variance[old:] += size**2  # this block has seen only a part of the event
            self._calm = 0.0
        estimator.correct(found)
        estimator.adapt(found, variance)

    @property
    def _pushes(self) -> float:
        return self._pushed * (self._pushed > constants.SLIGHT * self.limit)

    def _is_uneasy(self, estimator: Estimator, variance: float) -> bool:
        """Whether the likeliest filter may be wrong, with a covariance too wide for any alarm."""
        best = estimator.best
        is_rough = estimator.gusts[best] + estimator.noise[best] > variance
        if self.trusted:
            return bool(is_rough or self.is_unresponsive)
        swing = estimator.modes(estimator.layout.swing)[best, 0]
        return bool(
            is_rough or estimator.slope[best] or abs(swing) ** 2 > constants.NIS_ALARM * variance
        )

    def _keep_in_band(self, estimator: Estimator) -> None:
        poles, modelled = estimator.modes(estimator.layout.pole), np.imag(self.model.poles)
        band = constants.BAND if self.model.residues[0] else constants.APART
        low, high = [*modelled / band, modelled[0] / band], [*modelled * band, math.inf]
        poles.imag = np.minimum(np.maximum(poles.imag, low), high)
        poles.real = np.minimum(np.maximum(poles.real, -poles.imag), 0.0)
        # A further mode where the first is, or may be, would be its twin and hide its gain.
        is_near = poles.imag[:, -1] < np.maximum(
            constants.APART * poles.imag[:, 0], modelled[0] * (1 + 2 * constants.ROUGH)
        )
        estimator.score += constants.COMMON * (is_near & (estimator.P[:, -1, -1] > 0))

    def _trust_what_damped(self, estimator: Estimator, periods: float) -> None:
        row, low = estimator.best, constants.DAMPED * self._peak
        swing = abs(estimator.modes(estimator.layout.swing)[row, 0])
        # Gusts bring a swing that low by chance.
        is_damped = swing < low and math.tau * estimator.gusts[row] < low**2
        if is_damped and (known := self.known) and known is not self.trusted:
            self.trusted, self._peak = known.copy(), 0.0
        self._peak *= math.exp(-periods / constants.TRIAL)
        self._peak = max(self._peak, swing * bool(self._pushes))
