"""The rig's state estimator: samples and inputs in, and a `Belief` out about twice a period."""

import cmath
import itertools
import math
import statistics

import numpy as np

from powerctl_ros.config.schema import PowerControllerConfig

from .. import constants
from ..inputs import InputHistory
from ..model import Model
from ..signals import KEEP_ALIVE, Belief, DamperState, Drive, Estimate
from .averaging import Averager, Block, Sample
from .monitor import Monitor
from .multiple_model import Bounds

_MOST_SAMPLES = 100_000  # that wait for a block, while the readings are lost
_ROUNDING = 1e-12  # of the base input; a push is the difference of two numbers of that size


class KalmanFilter:
    """`add` each sample, and `update` when that completes a block. `estimate` is the largest mode.

    Inside, times count from the filter's start, which keeps them exact beside stamps near 1.8e9 s.
    """

    def __init__(
        self, prior: Model, block: PowerControllerConfig, band: tuple[float, float]
    ) -> None:
        """`prior` has one mode, which is looked for across the `band`, in rad/s."""
        self._block, self._band = block, band
        self._take(prior)
        self.reversed = False  # a latch, which no gap or restart clears
        self.restart(0.0)

    def _take(self, prior: Model) -> None:
        self.prior, block, (omega_min, omega_max) = prior, self._block, self._band
        omega = prior.poles[0].imag
        self._period = math.tau / omega
        self._width = float(self._period / constants.BLOCKS_PER_PERIOD)
        turn, share = constants.DELAY_SPREAD
        self._bounds = Bounds(
            omega_min=min(omega_min, omega) / 1.2,
            omega_max=max(omega_max, omega) * 1.2,
            friction=block.friction_limit,
            delay=2 * prior.delay + self._period / 4,
            delay_error=turn / omega + share * prior.delay,
            push=block.max_voltage or 1.0,
        )
        self._least_noise = 1e-6 * prior.input_gain() * self._bounds.push

    def reset(self) -> None:
        """Clear the latch."""
        self.reversed = False

    def restart(self, t: float, active: bool = True) -> None:
        """Time starts, or starts over, at `t`."""
        self._origin, self._active = t, active
        self._samples: list[Sample] = []
        self._due = self.error = 0.0
        self.estimate = Estimate(t, self.prior.poles[0].imag)
        self.monitor: Monitor | None = None
        self._averager: Averager | None = None
        self._inputs = InputHistory(0.0, self.prior.offset)
        self._base, self._push = self.prior.offset, 0.0
        self._half_period = self._period / 2
        self._switched = self._reported_at = -math.inf
        self._gap = Block(-math.inf, -math.inf, math.nan, 0.0)  # the last one in the samples
        self._reported_size, self._reported_acting = 0.0, True

    def configure(self, prior: Model, block: PowerControllerConfig) -> None:
        """Take new live parameters. A new delay or bound on the friction voids what was learnt."""
        before, self._block = (self.prior, self._bounds.friction), block
        self._take(prior)
        if (self.prior, self._bounds.friction) != before:
            self.monitor = None

    @property
    def due_at(self) -> float:
        """The time at which the next block is complete."""
        return self._origin + self._due

    @property
    def proven(self) -> bool:
        """Whether pushes have been seen to act as the model says."""
        return self.monitor is not None and self.monitor.proven

    def add(self, t: float, y: float, drive: Drive) -> bool:
        """Take one sample, whose reading is NaN if it was lost. True if `update` is due."""
        if drive.active != self._active and y == y:
            self.restart(t, drive.active)  # what a parked load did says nothing of a lifted one
        if drive.base is None or not drive.active:
            base = self.prior.offset
            total = base + drive.active * drive.push
        else:
            base = drive.base
            total = base + drive.push if drive.total is None else drive.total
        t -= self._origin
        if y == y or self._averager:
            self._samples.append((t, y, total, base))
            del self._samples[_MOST_SAMPLES:-1]
        return t >= self._due

    def update(self, drive: Drive) -> Belief | None:
        """Filter the block that ends under `drive`. Returns an unstamped belief, if one is due."""
        samples, self._samples = self._samples, []
        t, y, _, _ = samples[-1]
        if self._averager is None:
            self._averager, self._due = Averager(self._width, t, y), t + self._width
            return None
        for time, _, u, _ in samples:
            self._inputs.add(time, u)
        self._watch_push(samples)
        block = self._averager.average(samples)
        self._due = t + self._width - min(self._averager.spacing, self._width) / 2
        if block is None:
            return None
        noise = max(self._averager.noise, self._least_noise)
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                monitor = self._filter(block, y, noise, drive.base is None)
                self._describe(monitor, self._origin + block.end, noise)
                due = self._is_due(t, monitor.state)
                return self._belief(monitor, block, drive) if due else None
        except (np.linalg.LinAlgError, ArithmeticError, ValueError):
            self.monitor = None  # readings far beyond the model's scale have broken the filter
            return None

    def _watch_push(self, samples: list[Sample]) -> None:
        self._base = statistics.median([base for _, y, _, base in samples if y == y])
        push, self._push = self._push, samples[-1][2] - samples[-1][3]
        least = constants.SWITCH * abs(push) + _ROUNDING * abs(self._base)
        if self._switched <= self._reported_at and abs(self._push - push) > least:
            self._switched = next(t for t, _, u, base in samples if abs(u - base - push) > least)
            # A switch that waited for the end of a gap says nothing of the link's delay.
            if self._switched < self._gap.end + self._width / 2:
                self._switched = self._gap.start

    def _filter(self, block: Block, y: float, noise: float, is_partial: bool) -> Monitor:
        """The input `is_partial` if a controller that the model lacks adds to it, unseen."""
        span, inputs = block.end - block.start, self._inputs
        if self.monitor and abs(self._push) > _ROUNDING * abs(self._base):
            self.monitor.pushed_at = block.end
        if self.monitor is None or span > constants.LONGEST_GAP * self._period:
            self.monitor = Monitor(self.prior, self._bounds, y)
        elif not self._active:
            pass  # nothing would be kept, and the search of the band is the dearest work of all
        elif math.isnan(block.mean):
            self._gap = block
            edges = np.linspace(block.start, block.end, math.ceil(span / self._width) + 1).tolist()
            for start, end in itertools.pairwise(edges):
                self.monitor.update(Block(start, end, math.nan, 0.0), inputs, noise, is_partial)
        else:
            variance = max(block.variance, self._least_noise**2)
            self.monitor.update(Block(*block[:3], variance), inputs, noise, is_partial)
        self.reversed |= self.monitor.state is DamperState.REVERSED
        if self.reversed:
            self.monitor.state = DamperState.REVERSED
        inputs.forget(block.end - 2 * self._bounds.delay)
        return self.monitor

    def _describe(self, monitor: Monitor, t: float, noise: float) -> None:
        model, z, q = monitor.filters.state(monitor.member)
        self.error = monitor.filters.motion_error(monitor.member)
        sizes = [
            weight * abs(mode) for weight, mode in zip(monitor.filters.weights, q, strict=True)
        ]
        main = sizes.index(max(sizes))
        known = monitor.state is not DamperState.FINDING
        locked = (
            known
            and sizes[main] > constants.SURE_AMPLITUDE * self.error + self._block.quiet_amplitude
        )
        phase, pole = (cmath.phase(q[main]) + math.pi / 2) % math.tau, model.poles[main]
        self.estimate = Estimate(t, pole.imag, abs(q[main]), z, phase, pole.real, noise, locked)

    def _is_due(self, t: float, state: DamperState) -> bool:
        """In the middle of each level or plan, at news, and as a sign of life."""
        reported, since = self._reported_size, t - self._reported_at
        amplitude = self.estimate.amplitude * self.estimate.locked
        if state.acts != self._reported_acting or amplitude > constants.NEWS * reported:
            due = True
        elif self._switched > self._reported_at:
            due = t - self._switched >= constants.REPORT * self._half_period
        else:
            due = since >= (constants.SILENCE * self._half_period if reported else KEEP_ALIVE)
        if due:
            self._reported_at, self._reported_size, self._reported_acting = t, amplitude, state.acts
        return due

    def _belief(self, monitor: Monitor, block: Block, drive: Drive) -> Belief:
        """The state one delay ahead, where a new push would first be felt."""
        model, z, q = monitor.filters.state(monitor.member)
        if model.delay > 1e-6 * self._width:
            steps = math.ceil(constants.SUBSTEPS * model.delay / self._width)
            inputs = self._inputs.means(np.linspace(block.end - model.delay, block.end, steps + 1))
            z, q, _ = model.advance(z, q, inputs.tolist(), model.delay / steps)
        if not model.residues[0]:
            # Pushes are planned as if they worked, so that it shows when they do again.
            model.residues, model.gain = self.prior.residues, self.prior.gain
        self._half_period = model.half_period()
        reading = self.estimate.bias if math.isnan(block.mean) else block.mean
        modes = list(map(complex, q))
        return Belief(
            monitor.state,
            model,
            float(z),
            modes,
            self.error,
            reading,
            self._base,
            self._push,
            block.end - self._switched,
            plant_active=drive.active,
            reference=drive.reference,
        )
