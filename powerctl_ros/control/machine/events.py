"""The hypotheses that are tried when the likeliest filter's NIS raises an alarm.

NIS is the normalised innovation squared. Each event turns a copy of that filter into others, with a
larger covariance in the states that the event would change. Their likelihoods then decide among
them, so the pushes need not pause.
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
class Alarm:
    """What the events are told: the innovation's size, and the last `readings` at their `times`.

    `model` is the config's. `trusted` is the filter that last damped a swing, or else that model;
    it is None while the model is only a guess. `pushed` is the size of the recent pushes, and
    `limit` the largest push. `earlier` counts the other alarms of about the last period.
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


def spike(branch: Hypothesis, alarm: Alarm) -> Branches:
    """This reading is false, and nothing has changed."""
    yield branch


def knock(branch: Hypothesis, alarm: Alarm) -> Branches:
    """Something has struck the load. A gyro shows all of that at once, and an angle its start."""
    for factor in (constants.SHIFT, constants.KNOCK):
        struck = branch.copy()
        struck.add_swing_error(factor * alarm.error)
        yield struck


def jump(branch: Hypothesis, alarm: Alarm) -> Branches:
    """The sensor's offset has jumped, or has begun to drift."""
    branch.score += constants.COMMON * alarm.earlier  # a chain of jumps could follow any swing
    drifting = branch.copy()
    drifting.add_errors([DRIFT], constants.SHIFT * alarm.error * branch.poles[0].imag)
    drifting.add_errors([OFFSET], alarm.error)
    branch.add_errors([OFFSET], constants.SHIFT * alarm.error)
    yield from (branch, drifting)


def gusts(branch: Hypothesis, alarm: Alarm) -> Branches:
    """Something keeps shaking the load at random, and harder than was thought."""
    if not alarm.trusted:  # with no model, they would pass for whatever is still to be learnt
        branch.score += constants.UNLIKELY
    branch.gusts = 2 * branch.gusts + (alarm.error / constants.SHIFT) ** 2
    branch.add_errors(FORCE, constants.SHIFT * alarm.error * branch.poles[0].imag)
    branch.add_swing_error(alarm.error)
    yield branch


def force(branch: Hypothesis, alarm: Alarm) -> Branches:
    """A steady force at the resonance has begun, changed or ended."""
    if alarm.trusted:  # with no model, it would pass for any error of the frequency
        error, branch.gusts = constants.SHIFT * alarm.error, 0.0
        branch.add_errors(FORCE, error * branch.poles[0].imag + math.hypot(*branch.x[FORCE]))
        branch.add_swing_error(error)
        yield branch


def frequency(branch: Hypothesis, alarm: Alarm) -> Branches:
    """The frequencies have changed, mostly together."""
    most = 1 if sum(branch.in_use) > 1 else 2  # further off, one mode would take another's place
    for side in range(-most, most + 1):
        yield detuned(_reopened(branch.copy(), alarm), side)


def gain(branch: Hypothesis, alarm: Alarm) -> Branches:
    """The path from push to reading has another gain or sign, and may have another delay."""
    if alarm.trusted:
        _rescale(branch, alarm.trusted, constants.SHIFT)
    else:
        branch.add_gain_errors(_unknown_gain(branch, alarm))
    told, branch = alarm.model.delay, _reopened(branch, alarm)
    step = constants.DELAY_STEP * math.tau / alarm.model.poles[0].imag
    most = round(0.5 / constants.DELAY_STEP)  # the sign stands for the other half of a period
    for steps in range(-min(math.floor(told / step), most), most + 1):
        late = branch.copy()
        late.delay, late.score = told + steps * step, branch.score + 2 * (abs(steps) - 1)
        if steps < 0:  # a model that has too long a delay has made up for it in its phase
            late.gains[:] *= np.exp(late.poles * steps * step)
        yield late


def unit(branch: Hypothesis, alarm: Alarm) -> Branches:
    """The reading has a unit as different as degrees are from radians."""
    if alarm.trusted and alarm.pushed:
        _rescale(branch, alarm.trusted, math.degrees(1.0))
        yield _reopened(branch, alarm)


def as_before(branch: Hypothesis, alarm: Alarm) -> Branches:
    """All that has been learnt of the machine since a swing was last damped is wrong."""
    if trusted := alarm.trusted:
        branch.forget(branch.layout.spare)
        branch.adopt(trusted, branch.layout.path, branch.layout.pole)
        variance, branch = branch.gusts, _reopened(branch, alarm)
        branch.delay, branch.gusts = trusted.delay, variance
        yield branch


def further_mode(branch: Hypothesis, alarm: Alarm) -> Branches:
    """The readings hold another sine. If no push reaches it, as with a fan's, its gain stays 0."""
    if len(alarm.times) < constants.BLOCKS / 2:
        return
    # A mode of the model may have been drawn to that sine, so the trusted ones are tried too.
    for each in (*as_before(branch.copy(), alarm), branch):
        known = each.poles.imag[:-1]
        omega = loudest_sine(alarm.times, alarm.readings, known)
        if min(abs(omega / known - 1)) < constants.ROUGH:
            continue
        if not alarm.trusted:  # the first mode has stood in for both
            each.add_gain_errors(constants.SHIFT * constants.ROUGH * abs(each.gains))
            each.add_pole_errors(constants.POLE_ERROR * each.in_use)
        yield _reopened(_with_mode(each, omega), alarm)


def afresh(branch: Hypothesis, alarm: Alarm) -> Branches:
    """With no model, all that was learnt may be wrong. The machine may have one mode or two."""
    error = constants.KNOCK * alarm.error + constants.SHIFT * sum(abs(branch.swings))
    for side in () if alarm.trusted else (-1, 1):
        new = Hypothesis.of(alarm.model)
        new.x[OFFSET], new.score, new.delay = branch.x[OFFSET], branch.score, branch.delay
        new.poles[:] *= math.exp(side * constants.ROUGH)
        new.add_pole_errors(np.array([constants.ROUGH, 0.0]))
        new.add_gain_errors(_unknown_gain(branch, alarm))
        new.add_offset_error(error)
        omegas = new.poles[0].imag * constants.APART ** np.array([2, 3.5, 5])
        for each in (*(_with_mode(new.copy(), omega) for omega in omegas), new):
            each.add_swing_error(error)
            yield each


# Minus twice the log prior of each. A force would pass for a dead drive, which is the safer guess,
# and the mere chance of another unit would hold every push back.
EVENTS: dict[Callable[[Hypothesis, Alarm], Branches], float] = {
    **dict.fromkeys((spike, knock, jump), constants.COMMON),
    gusts: constants.RARE,
    **dict.fromkeys((frequency, gain, as_before, further_mode, afresh), constants.RARE),
    **dict.fromkeys((force, unit), constants.UNLIKELY),
}


def branches(best: Hypothesis, alarm: Alarm, is_sudden: bool) -> Branches:
    """The filters that the events make of the likeliest. Common events need a sudden alarm."""
    for event, cost in EVENTS.items():
        if is_sudden or cost > constants.COMMON:
            for branch in (made := list(event(best.copy(), alarm))):
                branch.score += cost + 2 * math.log(len(made))
                yield branch


def detuned(branch: Hypothesis, side: int) -> Hypothesis:
    """A filter with lower, the same or higher frequencies, since an EKF converges only locally."""
    branch.poles[:] *= math.exp(side * 1.5 * constants.ROUGH)
    shared = constants.ROUGH / 2 * branch.poles * branch.in_use
    branch.add_common_error(branch.layout.pole, shared.view(float))
    branch.add_pole_errors(constants.POLE_ERROR * branch.in_use)
    return branch


def _reopened(branch: Hypothesis, alarm: Alarm) -> Hypothesis:
    """Widen the motion's covariance, and drop the gusts that a wrong model was taken for."""
    branch.gusts = branch.noise = 0.0
    branch.forget(FORCE)
    rigid = math.sqrt(branch.x[RIGID] ** 2 + branch.P[RIGID, RIGID])
    branch.add_errors([SPEED], alarm.pushed * rigid)
    error = constants.KNOCK * alarm.error + alarm.pushed * branch.rms_gain
    branch.add_offset_error(error)
    branch.add_swing_error(error)
    return branch


def _rescale(branch: Hypothesis, trusted: Hypothesis, factor: float) -> None:
    """Take the gains that were `trusted`, times one unknown number of about that size."""
    path = branch.layout.path
    branch.adopt(trusted, path)
    branch.add_common_error(path, factor * branch.x[path])
    branch.add_gain_errors(constants.ROUGH * factor * abs(branch.gains))


def _unknown_gain(branch: Hypothesis, alarm: Alarm) -> float:
    """The gain's standard error with no model, when a full push may exceed the swing."""
    swing = sum(abs(branch.swings)) + constants.SHIFT * alarm.error
    return float(constants.SHIFT * (abs(branch.gains[0]) + swing / alarm.limit))


def _with_mode(branch: Hypothesis, omega: float) -> Hypothesis:
    """Put the spare mode to use at about `omega`. Its gain may be as large as the first mode's."""
    layout = branch.layout
    branch.forget(layout.spare)
    branch.poles[-1] = 1j * omega
    branch.add_pole_errors(constants.ROUGH * (np.arange(layout.modes) == layout.modes - 1))
    branch.add_errors(layout.spare[:2], branch.rms_gain)
    return branch
