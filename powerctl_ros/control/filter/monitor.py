"""Chooses the rig's likeliest filter, and looks for a missing mode when none of them fits."""

import dataclasses
import math

import numpy as np

from .. import constants
from ..inputs import InputHistory
from ..model import Model
from ..signals import DamperState
from .averaging import Block
from .multiple_model import CALM, DEAF, MIRROR, Bounds, MultipleModel
from .sines import fit_sines

_FINDING, _DAMPING, _LISTENING = DamperState.FINDING, DamperState.DAMPING, DamperState.LISTENING
_KINDS = constants.CALM, constants.RESTLESS, constants.DRIFTING, constants.DEAF, constants.MIRROR


class Monitor:
    """FINDING -frequency known-> DAMPING -high NIS-> LISTENING -modes fitted-> FINDING.

    NIS is the normalised innovation squared. DAMPING is reported as UNRESPONSIVE while the filter
    with no gain (DEAF) is likeliest. A lead of the filter with a negative gain (MIRROR) also starts
    LISTENING, and latches REVERSED if no other cause is found or the lead returns. The likeliest
    filter is the one in `filters` with the index `member`.
    """

    def __init__(self, prior: Model, bounds: Bounds, reading: float) -> None:
        self._prior, self._bounds = prior, bounds
        self._period = math.tau / prior.poles[0].imag
        count = math.ceil(math.log(bounds.omega_max / bounds.omega_min) / constants.GRID_STEP)
        grid = np.geomspace(bounds.omega_min, bounds.omega_max, 2 * count + 1)[1::2]
        frequencies, error = [[omega] for omega in grid], constants.GRID_STEP / 2
        self.filters, self.member = MultipleModel(prior, bounds, frequencies, error, 1, _KINDS), 0
        self.filters.start_from(reading, [0j], prior.input_gain() * bounds.push / 3)
        self._filter_sets = [self.filters]
        self._search = self.filters  # the filters that span the band
        self.state = _FINDING
        self._backwards: int | None = None  # the filter that saw a negative gain
        self.pushed_at = -math.inf  # the caller keeps it at the time of the last push
        self.proven = False  # whether pushes have been seen to act as the model says
        self._heard: list[tuple[float, float]] = []
        self._until = self._recheck_at = -math.inf
        self._pushed_size = self._unsure_for = 0.0

    def update(self, block: Block, inputs: InputHistory, noise: float, is_partial: bool) -> None:
        """Take one block."""
        for filters in self._filter_sets:
            filters.update(block, inputs, noise, is_partial)
        if block.end > self.pushed_at + constants.MEMORY * self._period:
            self._filter_sets[0].discount_untested()
        self.filters = filters = min(self._filter_sets, key=MultipleModel.likeliest)
        self.member, t = filters.likeliest()[1], block.end
        backwards = (
            filters.kind(self.member) == MIRROR and self._ringing() > constants.CLEAR * noise
        )
        if self.state is DamperState.REVERSED:
            return
        if self.state is _LISTENING:
            self._listen(block)
        elif backwards and self.state.acts and self._backwards is not None:
            self.state = DamperState.REVERSED
        elif (backwards and self.state.acts) or (
            self._is_nis_high(t) and self._ringing() > constants.AUDIBLE * noise
        ):
            self._start_listening(t, backwards)
        elif self.state is not _FINDING:
            deaf = filters.kind(self.member) == DEAF
            self.state = DamperState.UNRESPONSIVE if deaf else _DAMPING
            self.proven = not deaf and (self.proven or self._shows_pushes(t, noise))
        elif t >= self._until and filters.frequency_error(self.member) < constants.SURE_FREQUENCY:
            if filters is not self._search:
                self.state = _DAMPING
            elif filters.frequency_scatter() < constants.SURE_FREQUENCY:
                self._end_search(block)

    def _end_search(self, block: Block) -> None:
        """A frequency that fits poorly may be a blend of two. Listening settles that for good."""
        self._unsure_for += block.end - block.start
        if self._heard or self.filters.mean_nis[self.member] < constants.SURE_FIT:
            self.state = _DAMPING
            self._start_at_found_frequency()
        elif self._unsure_for > constants.LISTENING * self._period:
            self._start_listening(block.end, backwards=False)

    def _start_listening(self, t: float, backwards: bool) -> None:
        self.state, self._heard, self.proven = _LISTENING, [], False
        self._backwards = self.member if backwards else None
        self._until = t + constants.LISTENING * self._period

    def _start_at_found_frequency(self) -> None:
        """Afresh, as a filter that began at a wrong frequency has bent its other parameters."""
        (model, z, q), score = self.filters.state(self.member), self.filters.score[self.member]
        error = self.filters.motion_error(self.member) + constants.MOTION_SPREAD * self._ringing()
        frequencies, spread = [[pole.imag for pole in model.poles]], constants.KNOWN_FREQUENCY
        prior = dataclasses.replace(self._prior, offset=model.offset)
        self.filters = MultipleModel(prior, self._bounds, frequencies, spread, len(q), _KINDS)
        self.member = 0
        self.filters.start_from(z, q, error)
        self.filters.score[:], self._filter_sets[0] = score, self.filters

    def _shows_pushes(self, t: float, noise: float) -> bool:
        """Whether plain ringing has fallen under pushes, as the calm filter foretold."""
        filters = self._filter_sets[0]
        if t > self.pushed_at or filters.mean_nis[CALM] > constants.ALARM / 2:
            self._pushed_size = 0.0
            return False
        size = abs(filters.state(DEAF)[2][0])
        self._pushed_size = max(self._pushed_size, size)
        fell = self._pushed_size > max(constants.PROOF * size, constants.CLEAR * noise)
        return fell and bool(
            filters.score[DEAF] - filters.score[CALM] > constants.DEAF.log_prior_penalty
        )

    def _is_nis_high(self, t: float) -> bool:
        """A restless filter can follow a mode that it does not have, and so must not hide it."""
        if t >= self._recheck_at:
            return all(self._calm_nis(filters) > constants.ALARM for filters in self._filter_sets)
        return bool(self.filters.mean_nis[self.member] > constants.ALARM)

    def _calm_nis(self, filters: MultipleModel) -> float:
        return float(filters.mean_nis[filters.steady(filters.likeliest()[1])])

    def _ringing(self) -> float:
        return max(map(abs, self.filters.state(self.member)[2]))

    def _listen(self, block: Block) -> None:
        # The last push is still acting in the first half period.
        quiet = block.start > self._until - (constants.LISTENING - 0.5) * self._period
        if quiet and not math.isnan(block.mean):
            self._heard.append(((block.start + block.end) / 2, block.mean))
        if block.end < self._until or len(self._heard) < constants.BLOCKS_PER_PERIOD:
            return
        if (
            self._backwards is not None
            and self._filter_sets[0].mean_nis[self._backwards] < constants.ALARM / 2
        ):
            self.state = DamperState.REVERSED
            return
        found = self._refit(block.end)
        found.score[:] = self.filters.score[self.member]
        self._filter_sets[1:] = [found]
        self._filter_sets[0].mean_nis[:] = 1.0
        self.state, self._until = _FINDING, block.end + constants.SETTLING * self._period
        self._recheck_at = block.end + constants.RECHECK * self._period

    def _refit(self, t: float) -> MultipleModel:
        """New filters, with the prior's mode at the fitted frequency and a second mode if found."""
        prior, bounds, (times, means) = self._prior, self._bounds, np.transpose(self._heard)
        highest = max(2 * bounds.omega_max, 1.2 * prior.poles[0].imag)
        highest = min(highest, 0.9 * math.pi / float(np.median(np.diff(times))))
        z, sines = fit_sines(times - t, means, bounds.omega_min, highest, 2)
        believed = self._filter_sets[0].state(self._filter_sets[0].likeliest()[1])[0]
        nearest = min(sines, key=lambda sine: abs(math.log(sine[0] / believed.poles[0].imag)))
        sines.remove(nearest)
        model = dataclasses.replace(
            prior,
            poles=[*prior.poles, *(1j * omega for omega, _ in sines)],
            residues=[*prior.residues, *[prior.residues[0]] * len(sines)],
            offset=believed.offset,
        )
        omegas, q = zip(nearest, *sines, strict=True)
        # Which of the two is the machine's main mode shows only once it is pushed.
        orders = [[0, 1], [1, 0]] if sines else [[0]]
        rows = np.array(omegas)[orders].tolist()
        filters = MultipleModel(model, bounds, rows, constants.KNOWN_FREQUENCY, 1, [constants.CALM])
        error = 0.2 * max(map(abs, q)) + float(np.std(np.diff(means, 4)))
        filters.start_from(z, np.array(q)[orders], error)
        return filters
