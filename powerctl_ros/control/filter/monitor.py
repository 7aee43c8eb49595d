"""Which filter to believe, and what to do when none fits."""

import dataclasses
import math

import numpy as np

from .. import constants
from ..inputs import InputHistory
from ..model import Model
from ..signals import DamperState
from .averaging import Block
from .bank import CALM, DEAF, MIRROR, Bank, Bounds
from .sines import fit_sines

_FINDING, _DAMPING, _LISTENING = DamperState.FINDING, DamperState.DAMPING, DamperState.LISTENING
_KINDS = constants.CALM, constants.RESTLESS, constants.DRIFTING, constants.DEAF, constants.MIRROR


class Monitor:
    """FINDING -frequency known-> DAMPING -misfit-> LISTENING -modes fitted-> FINDING.

    DAMPING is called UNRESPONSIVE while the deaf filter is likeliest. The mirror filter counts as a
    misfit, and ends in REVERSED, for good, if listening finds nothing else amiss or it comes again.
    `bank` and `member` are the filter that is believed.
    """

    def __init__(self, prior: Model, bounds: Bounds, reading: float) -> None:
        self._prior, self._bounds = prior, bounds
        self._period = math.tau / prior.poles[0].imag
        count = math.ceil(math.log(bounds.omega_max / bounds.omega_min) / constants.GRID_STEP)
        grid = np.geomspace(bounds.omega_min, bounds.omega_max, 2 * count + 1)[1::2]
        frequencies, error = [[omega] for omega in grid], constants.GRID_STEP / 2
        self.bank, self.member = Bank(prior, bounds, frequencies, error, 1, _KINDS), 0
        self.bank.start_from(reading, [0j], prior.reach() * bounds.push / 3)
        self._banks = [self.bank]
        self._search = self.bank  # the bank that spans the band
        self.state = _FINDING
        self._backwards: int | None = None  # the filter that saw a negative gain
        self.pushed_at = -math.inf  # the caller keeps it at the time of the last push
        self.proven = False  # whether pushes have been seen to act as the model says
        self._heard: list[tuple[float, float]] = []
        self._until = self._recheck_at = -math.inf
        self._pushed_size = self._doubted = 0.0

    def update(self, block: Block, inputs: InputHistory, noise: float, is_partial: bool) -> None:
        """Take one block."""
        for bank in self._banks:
            bank.update(block, inputs, noise, is_partial)
        if block.end > self.pushed_at + constants.MEMORY * self._period:
            self._banks[0].forget_doubts()
        self.bank = bank = min(self._banks, key=Bank.likeliest)
        self.member, t = bank.likeliest()[1], block.end
        backwards = bank.kind(self.member) == MIRROR and self._ringing() > constants.CLEAR * noise
        if self.state is DamperState.REVERSED:
            return
        if self.state is _LISTENING:
            self._listen(block)
        elif backwards and self.state.acts and self._backwards is not None:
            self.state = DamperState.REVERSED
        elif (backwards and self.state.acts) or (
            self._misfits(t) and self._ringing() > constants.AUDIBLE * noise
        ):
            self._start_listening(t, backwards)
        elif self.state is not _FINDING:
            deaf = bank.kind(self.member) == DEAF
            self.state = DamperState.UNRESPONSIVE if deaf else _DAMPING
            self.proven = not deaf and (self.proven or self._shows_pushes(t, noise))
        elif t >= self._until and bank.frequency_error(self.member) < constants.SURE_FREQUENCY:
            if bank is not self._search:
                self.state = _DAMPING
            elif bank.frequency_scatter() < constants.SURE_FREQUENCY:
                self._end_search(block)

    def _end_search(self, block: Block) -> None:
        """A frequency that fits poorly may be a blend of two. Listening settles that for good."""
        self._doubted += block.end - block.start
        if self._heard or self.bank.misfit[self.member] < constants.SURE_FIT:
            self.state = _DAMPING
            self._start_at_found_frequency()
        elif self._doubted > constants.LISTENING * self._period:
            self._start_listening(block.end, backwards=False)

    def _start_listening(self, t: float, backwards: bool) -> None:
        self.state, self._heard, self.proven = _LISTENING, [], False
        self._backwards = self.member if backwards else None
        self._until = t + constants.LISTENING * self._period

    def _start_at_found_frequency(self) -> None:
        """Afresh, as a filter that began at a wrong frequency has bent its other parameters."""
        (model, z, q), score = self.bank.state(self.member), self.bank.score[self.member]
        error = self.bank.motion_error(self.member) + constants.MOTION_SPREAD * self._ringing()
        frequencies, spread = [[pole.imag for pole in model.poles]], constants.KNOWN_FREQUENCY
        prior = dataclasses.replace(self._prior, offset=model.offset)
        self.bank, self.member = Bank(prior, self._bounds, frequencies, spread, len(q), _KINDS), 0
        self.bank.start_from(z, q, error)
        self.bank.score[:], self._banks[0] = score, self.bank

    def _shows_pushes(self, t: float, noise: float) -> bool:
        """Whether plain ringing has fallen under pushes, as the calm filter foretold."""
        bank = self._banks[0]
        if t > self.pushed_at or bank.misfit[CALM] > constants.ALARM / 2:
            self._pushed_size = 0.0
            return False
        size = abs(bank.state(DEAF)[2][0])
        self._pushed_size = max(self._pushed_size, size)
        fell = self._pushed_size > max(constants.PROOF * size, constants.CLEAR * noise)
        return fell and bool(bank.score[DEAF] - bank.score[CALM] > constants.DEAF.handicap)

    def _misfits(self, t: float) -> bool:
        """A restless filter can follow a mode that it does not have, and so must not hide it."""
        if t >= self._recheck_at:
            return all(self._calm_misfit(bank) > constants.ALARM for bank in self._banks)
        return bool(self.bank.misfit[self.member] > constants.ALARM)

    def _calm_misfit(self, bank: Bank) -> float:
        return float(bank.misfit[bank.steady(bank.likeliest()[1])])

    def _ringing(self) -> float:
        return max(map(abs, self.bank.state(self.member)[2]))

    def _listen(self, block: Block) -> None:
        # The last push is still acting in the first half period.
        quiet = block.start > self._until - (constants.LISTENING - 0.5) * self._period
        if quiet and not math.isnan(block.mean):
            self._heard.append(((block.start + block.end) / 2, block.mean))
        if block.end < self._until or len(self._heard) < constants.BLOCKS_PER_PERIOD:
            return
        if (
            self._backwards is not None
            and self._banks[0].misfit[self._backwards] < constants.ALARM / 2
        ):
            self.state = DamperState.REVERSED
            return
        found = self._refit(block.end)
        found.score[:] = self.bank.score[self.member]
        self._banks[1:] = [found]
        self._banks[0].misfit[:] = 1.0
        self.state, self._until = _FINDING, block.end + constants.SETTLING * self._period
        self._recheck_at = block.end + constants.RECHECK * self._period

    def _refit(self, t: float) -> Bank:
        """A bank with the prior's mode where it was heard, and one more if there is one."""
        prior, bounds, (times, means) = self._prior, self._bounds, np.transpose(self._heard)
        highest = max(2 * bounds.omega_max, 1.2 * prior.poles[0].imag)
        highest = min(highest, 0.9 * math.pi / float(np.median(np.diff(times))))
        z, sines = fit_sines(times - t, means, bounds.omega_min, highest, 2)
        believed = self._banks[0].state(self._banks[0].likeliest()[1])[0]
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
        bank = Bank(model, bounds, rows, constants.KNOWN_FREQUENCY, 1, [constants.CALM])
        error = 0.2 * max(map(abs, q)) + float(np.std(np.diff(means, 4)))
        bank.start_from(z, np.array(q)[orders], error)
        return bank
