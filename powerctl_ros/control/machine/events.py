"""What may have happened when a reading surprises the likeliest filter.

Each event turns a copy of that filter into others, which are less sure of what it changes. Their
likelihoods then decide, and the pushes need not pause for that.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..model import Array, Model
from . import constants
from .hypothesis import DRIFT, FORCE, OFFSET, RIGID, SPEED, Hypothesis
from .tones import loudest_sine


@dataclass(frozen=True)
class Surprise:
    """What the events know: the innovation's size, and the last `readings` at their `times`.

    `model` is the config's. `trusted` last damped a swing, or else is that model; if that is only a
    guess it is None. `pushed` is the size of the recent pushes, and `limit` the largest.
    `earlier` counts the other surprises of about the last period.
    """

    error: float
    times: Array
    readings: Array
    model: Model
    trusted: Hypothesis | None
    pushed: float
    limit: float
    earlier: float = 0.0


Branches = Iterator[Hypothesis]


def spike(branch: Hypothesis, surprise: Surprise) -> Branches:
    """This reading is false, and nothing has changed."""
    yield branch


def knock(branch: Hypothesis, surprise: Surprise) -> Branches:
    """Something has struck the load. A gyro shows all of that at once, and an angle its start."""
    for factor in (constants.SHIFT, constants.KNOCK):
        struck = branch.copy()
        struck.doubt_swings(factor * surprise.error)
        yield struck


def jump(branch: Hypothesis, surprise: Surprise) -> Branches:
    """The sensor's offset has jumped, or has begun to drift."""
    branch.score += constants.COMMON * surprise.earlier  # a chain of jumps could follow any swing
    drifting = branch.copy()
    drifting.doubt([DRIFT], constants.SHIFT * surprise.error * branch.poles[0].imag)
    drifting.doubt([OFFSET], surprise.error)
    branch.doubt([OFFSET], constants.SHIFT * surprise.error)
    yield from (branch, drifting)


def gusts(branch: Hypothesis, surprise: Surprise) -> Branches:
    """Something keeps shaking the load at random, and harder than was thought."""
    if not surprise.trusted:  # with no model, they would pass for whatever is still to be learnt
        branch.score += constants.UNLIKELY
    branch.gusts = 2 * branch.gusts + (surprise.error / constants.SHIFT) ** 2
    branch.doubt(FORCE, constants.SHIFT * surprise.error * branch.poles[0].imag)
    branch.doubt_swings(surprise.error)
    yield branch


def force(branch: Hypothesis, surprise: Surprise) -> Branches:
    """A steady force at the resonance has begun, changed or ended."""
    if surprise.trusted:  # with no model, it would pass for any error of the frequency
        error, branch.gusts = constants.SHIFT * surprise.error, 0.0
        branch.doubt(FORCE, error * branch.poles[0].imag + math.hypot(*branch.x[FORCE]))
        branch.doubt_swings(error)
        yield branch


def frequency(branch: Hypothesis, surprise: Surprise) -> Branches:
    """The frequencies have changed, mostly together."""
    most = 1 if sum(branch.in_use) > 1 else 2  # further off, one mode would take another's place
    for side in range(-most, most + 1):
        yield detuned(_reopened(branch.copy(), surprise), side)


def gain(branch: Hypothesis, surprise: Surprise) -> Branches:
    """The path from push to reading has another gain or sign, and may have another delay."""
    if surprise.trusted:
        _rescale(branch, surprise.trusted, constants.SHIFT)
    else:
        branch.doubt_gains(_unknown_gain(branch, surprise))
    told, branch = surprise.model.delay, _reopened(branch, surprise)
    step = constants.DELAY_STEP * math.tau / surprise.model.poles[0].imag
    most = round(0.5 / constants.DELAY_STEP)  # the sign stands for the other half of a period
    for steps in range(-min(math.floor(told / step), most), most + 1):
        late = branch.copy()
        late.delay, late.score = told + steps * step, branch.score + 2 * (abs(steps) - 1)
        if steps < 0:  # a model that has too long a delay has made up for it in its phase
            late.gains[:] *= np.exp(late.poles * steps * step)
        yield late


def unit(branch: Hypothesis, surprise: Surprise) -> Branches:
    """The reading has a unit as different as degrees are from radians."""
    if surprise.trusted and surprise.pushed:
        _rescale(branch, surprise.trusted, math.degrees(1.0))
        yield _reopened(branch, surprise)


def as_before(branch: Hypothesis, surprise: Surprise) -> Branches:
    """All that has been learnt of the machine since a swing was last damped is wrong."""
    if trusted := surprise.trusted:
        branch.forget(branch.layout.spare)
        branch.adopt(trusted, branch.layout.path, branch.layout.pole)
        variance, branch = branch.gusts, _reopened(branch, surprise)
        branch.delay, branch.gusts = trusted.delay, variance
        yield branch


def further_mode(branch: Hypothesis, surprise: Surprise) -> Branches:
    """The readings hold another sine. If no push reaches it, as with a fan's, its gain stays 0."""
    if len(surprise.times) < constants.BLOCKS / 2:
        return
    # A mode of the model may have been drawn to that sine, so the trusted ones are tried too.
    for each in (*as_before(branch.copy(), surprise), branch):
        known = each.poles.imag[:-1]
        omega = loudest_sine(surprise.times, surprise.readings, known)
        if min(abs(omega / known - 1)) < constants.ROUGH:
            continue
        if not surprise.trusted:  # the first mode has stood in for both
            each.doubt_gains(constants.SHIFT * constants.ROUGH * abs(each.gains))
            each.doubt_poles(constants.POLE_ERROR * each.in_use)
        yield _reopened(_with_mode(each, omega), surprise)


def afresh(branch: Hypothesis, surprise: Surprise) -> Branches:
    """With no model, all that was learnt may be wrong. The machine may have one mode or two."""
    error = constants.KNOCK * surprise.error + constants.SHIFT * sum(abs(branch.swings))
    for side in () if surprise.trusted else (-1, 1):
        new = Hypothesis.of(surprise.model)
        new.x[OFFSET], new.score, new.delay = branch.x[OFFSET], branch.score, branch.delay
        new.poles[:] *= math.exp(side * constants.ROUGH)
        new.doubt_poles(np.array([constants.ROUGH, 0.0]))
        new.doubt_gains(_unknown_gain(branch, surprise))
        new.doubt_offset(error)
        omegas = new.poles[0].imag * constants.APART ** np.array([2, 3.5, 5])
        for each in (*(_with_mode(new.copy(), omega) for omega in omegas), new):
            each.doubt_swings(error)
            yield each


# Minus twice the log prior of each. A force would pass for a dead drive, which is the safer guess,
# and the mere chance of another unit would hold every push back.
EVENTS: dict[Callable[[Hypothesis, Surprise], Branches], float] = {
    **dict.fromkeys((spike, knock, jump), constants.COMMON),
    gusts: constants.RARE,
    **dict.fromkeys((frequency, gain, as_before, further_mode, afresh), constants.RARE),
    **dict.fromkeys((force, unit), constants.UNLIKELY),
}


def branches(best: Hypothesis, surprise: Surprise, is_sudden: bool) -> Branches:
    """The filters that the events make of the likeliest. The common ones are always sudden."""
    for event, cost in EVENTS.items():
        if is_sudden or cost > constants.COMMON:
            for branch in (made := list(event(best.copy(), surprise))):
                branch.score += cost + 2 * math.log(len(made))
                yield branch


def detuned(branch: Hypothesis, side: int) -> Hypothesis:
    """With lower, the same or higher frequencies, since a filter finds only those near its own."""
    branch.poles[:] *= math.exp(side * 1.5 * constants.ROUGH)
    shared = constants.ROUGH / 2 * branch.poles * branch.in_use
    branch.doubt_together(branch.layout.pole, shared.view(float))
    branch.doubt_poles(constants.POLE_ERROR * branch.in_use)
    return branch


def _reopened(branch: Hypothesis, surprise: Surprise) -> Hypothesis:
    """A wrong model has bent the motion. It also passes for gusts, which would hide a runaway."""
    branch.gusts = branch.noise = 0.0
    branch.forget(FORCE)
    rigid = math.sqrt(branch.x[RIGID] ** 2 + branch.P[RIGID, RIGID])
    branch.doubt([SPEED], surprise.pushed * rigid)
    error = constants.KNOCK * surprise.error + surprise.pushed * branch.rms_gain
    branch.doubt_offset(error)
    branch.doubt_swings(error)
    return branch


def _rescale(branch: Hypothesis, trusted: Hypothesis, factor: float) -> None:
    """Take the gains that were `trusted`, times one unknown number of about that size."""
    path = branch.layout.path
    branch.adopt(trusted, path)
    branch.doubt_together(path, factor * branch.x[path])
    branch.doubt_gains(constants.ROUGH * factor * abs(branch.gains))


def _unknown_gain(branch: Hypothesis, surprise: Surprise) -> float:
    """With no model, the largest push may well be worth a few times the swing that it meets."""
    swing = sum(abs(branch.swings)) + constants.SHIFT * surprise.error
    return float(constants.SHIFT * (abs(branch.gains[0]) + swing / surprise.limit))


def _with_mode(branch: Hypothesis, omega: float) -> Hypothesis:
    """Put the spare mode to use at about `omega`. Its gain may be as large as the first's."""
    layout = branch.layout
    branch.forget(layout.spare)
    branch.poles[-1] = 1j * omega
    branch.doubt_poles(constants.ROUGH * (np.arange(layout.modes) == layout.modes - 1))
    branch.doubt(layout.spare[:2], branch.rms_gain)
    return branch
