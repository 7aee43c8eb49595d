"""Which terms a record shows. Each is kept only if it is significant, and large enough."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from .likelihood import Fit, Likelihood
from .peaks import peaks
from .spectra import Spectra
from .terms import Pole, Terms

RINGS = 0.2  # damping ratio, above which a pole is no mode
# The log-likelihood that a pole, a limit of the drive, and any other number must gain.
_POLE, _LIMIT, _TERM = 20.0, 30.0, 11.0
_SLIGHT = 0.01  # share of the response, under which a term is a trace of what the model lacks
_LOUD, _COARSE, _FINE = 30.0, 0.1, 0.001  # `Likelihood`'s faintest, in each pass
_MOST_POLES = 6
# Poles that are nearer than this, and twice their damping ratios, are one that is not quite linear.
_APART = 0.03
_MATTERS = 0.01  # of the strongest mode's rms. However long the record, less is no pole
_PUSHED = 1e-3  # of the input's power at a stronger mode
_FASTEST = 0.8  # of half the rate; a pole beyond that only mends the timing of the samples
_GLANCE = 2  # rounds of a fit, after which it is clear whether it is worth more
_FEWEST_STEPS = 3.0  # that the largest change of the input takes, under a slew limit
_VARIED = 0.15  # spread of the input's size, without which no dead zone or largest input shows
_LAGS = (0.03, 0.15, 0.6, 3.0, 15.0)  # of the drive, in radians of the first mode
_FEW_PERIODS = 25  # in a record, under which an unknown limit bends the poles
_LIMITS = ("dead_zone", "command_max", "slew")


def search(data: Spectra, terms: Terms, tick: Callable[[], None]) -> tuple[Likelihood, Fit]:
    """Add to `terms` each term that the record shows. Their drive has the limits that are known.

    The first pass sees only the tallest peaks, and the second only large terms. Otherwise a wrong
    model that happens to suit the quiet frequencies would be a local minimum.
    """
    likelihood = Likelihood(data, _LOUD, tick)
    terms = _with_poles(likelihood, _with_delay(likelihood, likelihood.first(terms))).terms
    for faintest in (_COARSE, _FINE):
        likelihood = Likelihood(data, faintest, tick)
        fit = _with_delay(likelihood, likelihood.first(terms))
        fit = fit if terms.poles else _with_pole(likelihood, fit) or fit
        fit = _with_limits(likelihood, _or_early(likelihood, _with_body(likelihood, fit)))
        simpler, fit = fit, _with_poles(likelihood, fit)
        if fit is not simpler and faintest == _FINE:
            fit = _with_limits(likelihood, _or_early(likelihood, _with_body(likelihood, fit)))
        fit = _pruned(likelihood, fit)
        terms = fit.terms
    return likelihood, fit


def with_dead_pole(likelihood: Likelihood, fit: Fit) -> Fit | None:
    """With a mode that is too well damped to ring, if that is what the fit lacks."""
    data, terms = likelihood.data, replace(fit.terms, leak=fit.terms.leak and None, delay=0.0)
    omegas = np.geomspace(max(data.band[0], 5 * data.omega[0]), data.band[1] / 2, 20).tolist()
    starts = (terms.with_pole(len(terms.poles), Pole(omega, 2 * RINGS)) for omega in omegas)
    start = min((likelihood.solve(each, fit) for each in starts), key=_cost)
    found = _with_delay(likelihood, start)
    return found if found.cost < fit.cost - _POLE and found.terms.modes[0].ratio > RINGS else None


def _cost(fit: Fit) -> float:
    return fit.cost


def _delays(data: Spectra, terms: Terms, count: int) -> list[float]:
    """From a sample to half a period."""
    longest = math.pi / terms.modes[0].omega if terms.modes else data.duration / 50
    return list(np.geomspace(min(data.dt * data.run, longest / 2), longest, count).tolist())


def _with_delay(likelihood: Likelihood, fit: Fit) -> Fit:
    """A delay looks much like a turn of the residues, so it has false minima."""
    delays = [fit.terms.delay, 0.0, *_delays(likelihood.data, fit.terms, 16)]

    def cost(delay: float) -> float:
        # Of those that fit about as well, the shortest is the likeliest.
        return likelihood.chi_square(replace(fit.terms, delay=delay), fit) + 2 * delay / delays[-1]

    return likelihood.refine(replace(fit.terms, delay=min(delays, key=cost)), fit)


def _or_early(likelihood: Likelihood, fit: Fit) -> Fit:
    """With the effect before its cause, if that fits far better."""
    data, terms = likelihood.data, replace(fit.terms, feedthrough=True)
    prompt = terms.with_drive("lag", 0.0)
    starts = (replace(prompt, delay=-0.5 * data.dt - step) for step in _delays(data, terms, 24))
    start = min(starts, key=lambda start: likelihood.chi_square(start, fit))
    early = likelihood.refine(start, fit, _GLANCE)
    if fit.terms.delay < -data.dt or early.cost > fit.cost - _TERM:
        return fit
    early = _with_body(likelihood, likelihood.refine(early.terms, early))
    rival = likelihood.refine(terms, fit, _GLANCE)
    return early if early.cost < rival.cost - _POLE else fit


def _with_poles(likelihood: Likelihood, fit: Fit) -> Fit:
    while len(fit.terms.poles) < _MOST_POLES and (more := _with_pole(likelihood, fit)):
        fit = more
    return fit


def _with_pole(likelihood: Likelihood, fit: Fit) -> Fit | None:
    """With one more mode or disturbance, if there is any."""
    count = len(fit.terms.poles)
    for pole in peaks(likelihood.data, fit):
        more = likelihood.refine(fit.terms.with_pole(count, pole), fit, _GLANCE)
        if more.cost > fit.cost - _POLE / 2 or more.terms.poles[count].ratio > 2 * RINGS:
            continue
        more = _weighed(likelihood, _with_delay(likelihood, more), count)
        if len(more.terms.poles) > count:
            return more
    return None


def _weighed(likelihood: Likelihood, fit: Fit, index: int) -> Fit:
    """With that pole as a mode if the input explains it, else as a disturbance or not at all."""
    pole, others = fit.terms.poles[index], fit.terms.with_pole(index)
    if pole.ratio > RINGS:
        return likelihood.refine(others, fit)
    kinds = [fit.terms.with_pole(index, pole._replace(forced=how)) for how in (False, True)]
    fits = [likelihood.refine(terms, fit, _GLANCE) for terms in (others, *kinds)]
    costs = [
        math.inf if rank and not _may_be(likelihood, each, index) else each.cost + _POLE * rank
        for rank, each in enumerate(fits)
    ]
    best = fits[costs.index(min(costs))]
    return likelihood.refine(best.terms, best)


def _may_be(likelihood: Likelihood, fit: Fit, index: int) -> bool:
    """Whether that pole rings, matters, is apart from the others, and is where it can be forced."""
    data, pole, strengths = likelihood.data, fit.terms.poles[index], likelihood.strengths(fit)
    apart = all(
        abs(math.log(other.omega / pole.omega)) > _APART + 2 * (other.ratio + pole.ratio)
        for other in fit.terms.with_pole(index).poles
    )
    matters = all(strengths[pole] > _MATTERS * strengths[mode] for mode in fit.terms.modes)
    shown = data.excites(pole.omega) and pole.omega < _FASTEST * data.omega[-1]
    # Far from where the input is, a peak is a harmonic of a stronger mode.
    shown = shown and all(
        data.input_power(pole.omega) > _PUSHED * data.input_power(mode.omega)
        for mode in fit.terms.modes
        if strengths[mode] > strengths[pole]
    )
    return apart and matters and pole.ratio < RINGS and (shown or not pole.forced)


def _price(likelihood: Likelihood, fit: Fit) -> float:
    """The fall in cost that one more parameter must earn, even when the noise is slight."""
    response = np.abs(likelihood.data.reading - fit.rest) ** 2 / fit.noise
    return max(_TERM, _SLIGHT**2 * float(response.sum()))


def _with_body(likelihood: Likelihood, fit: Fit) -> Fit:
    """Add the rigid part, its pole, the feedthrough and the lag, where each earns its `_price`."""
    modes, price, was = fit.terms.modes, _price(likelihood, fit), fit.terms
    omega = modes[0].omega if modes else 10 * likelihood.data.omega[0]
    late = max(was.delay, 0.0) + was.drive.lag

    def can_lag(terms: Terms) -> bool:
        # A short lag stands for a delay. A long one is a leak, unless a force drives a free mass.
        return not modes or terms.drive.lag * omega <= 1 or terms.leak == 0.0

    def likeliest(starts: list[Terms]) -> Terms:
        return min(filter(can_lag, starts), key=lambda start: likelihood.chi_square(start, fit))

    lagging = [was] if was.drive.lag else []
    lagging += [
        replace(was.with_drive("lag", lag), delay=min(was.delay, 0.0) + max(late - lag, 0.0) * part)
        for lag, part in itertools.product((turn / omega for turn in _LAGS), (1, 0.5))
    ]
    # A lag or a fast leak may have stood in for a delay.
    stood = {0.0, was.drive.lag, was.drive.lag + 1 / max(was.leak or 0.0, omega) * bool(was.leak)}
    prompt = [replace(was.with_drive("lag", 0.0), delay=was.delay + more) for more in sorted(stood)]
    leaks = [omega * 3.0**power for power in range(-4, 3)] + [was.leak] * bool(was.leak)
    fits = []
    for drives, feedthrough in itertools.product((prompt, lagging), (False, True)):
        drives = [replace(terms, feedthrough=feedthrough) for terms in drives]
        starts = [likeliest([replace(t, leak=leak) for t in drives]) for leak in (None, 0.0)]
        leaky = starts[1] if can_lag(replace(starts[1], leak=None)) else starts[0]
        starts.append(likeliest([replace(leaky, leak=leak) for leak in leaks]))
        fits += [likelihood.refine(start, fit, 1) for start in starts]

    def cost(each: Fit) -> float:
        terms = each.terms
        if not can_lag(terms) or any(
            pole.ratio > RINGS > old.ratio for pole, old in zip(terms.poles, was.poles, strict=True)
        ):
            return math.inf  # a mode has been made to stand in for a term
        count = terms.feedthrough + (terms.leak is not None) + bool(terms.leak)
        return each.cost + price * count + _TERM * bool(terms.drive.lag)

    fits = [likelihood.refine(each.terms, each, _GLANCE) for each in sorted(fits, key=cost)[:4]]
    return _with_delay(likelihood, min(fits, key=cost))


def _with_limits(likelihood: Likelihood, fit: Fit) -> Fit:
    """With each limit of the drive that the record shows."""
    data = likelihood.data
    largest, steepest = np.abs(data.u).max(), np.abs(np.diff(data.u)).max() / data.dt
    omega = fit.terms.modes[0].omega if fit.terms.modes else 30 * data.omega[0]
    tried = {
        "dead_zone": largest * np.array([0.05, 0.15, 0.3, 0.5, 0.7]),
        "command_max": largest * np.array([0.2, 0.35, 0.5, 0.7, 0.85]),
        "slew": np.geomspace(min(np.ptp(data.u) * omega / 20, steepest / 6), steepest / 4, 10),
    }
    rounds = _GLANCE if omega < _FEW_PERIODS * data.omega[0] else 0
    while True:
        terms, fits = fit.terms, []
        for name in (name for name in _LIMITS if not getattr(terms.drive, name)):
            # Without the slew limit, the fit has taken it for a delay or a lag.
            plain = replace(terms.with_drive("lag", 0.0), delay=0.3 * terms.delay, feedthrough=True)
            for base in [terms, replace(plain, leak=terms.leak and 0.0)][: 1 + (name == "slew")]:
                starts = (base.with_drive(name, limit) for limit in tried[name].tolist())
                start = min((likelihood.refine(each, fit, rounds) for each in starts), key=_cost)
                found = likelihood.refine(start.terms, start, _GLANCE)
                fits += [found] * _is_tried(data, name, getattr(found.terms.drive, name))
        best = min(fits, key=_cost, default=fit)
        if best.cost > fit.cost - _LIMIT:
            return fit
        # The gain may be that of the terms which were tried with it.
        without = best.terms.with_drive(best.terms.fitted[-1], 0.0)
        if likelihood.refine(without, fit, _GLANCE).cost < best.cost + _LIMIT:
            return fit
        fit = _with_body(likelihood, _with_delay(likelihood, best))


def _is_tried(data: Spectra, name: str, limit: float) -> bool:
    """Whether the input could show such a limit."""
    if name == "slew":  # what is over within a few samples is a detail of their timing
        return bool(_FEWEST_STEPS * limit * data.dt < np.abs(np.diff(data.u)).max())
    # On an input of one size, the others would only reshape the noise with which it was logged.
    sizes = np.abs(ndimage.median_filter(data.u, 5))
    sizes = sizes[sizes >= _VARIED * sizes.max()]
    return bool(sizes.std() > _VARIED * sizes.mean())


def _pruned(likelihood: Likelihood, fit: Fit) -> Fit:
    """Without what only stood in for a term that was found later."""
    for name in (name for name in fit.terms.fitted if name in _LIMITS):
        without = likelihood.refine(fit.terms.with_drive(name, 0.0), fit, _GLANCE)
        if without.cost < fit.cost + _LIMIT:
            fit = likelihood.refine(without.terms, without)
    for index in reversed(range(len(fit.terms.poles))):
        fit = _weighed(likelihood, fit, index)
    return fit
