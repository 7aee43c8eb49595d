"""The default estimator: a filter that is told the input, and reports what it believes."""

import cmath
import itertools
import math
import statistics

import numpy as np

from powerctl_ros.config import Config

from .. import constants
from ..prior import prior_model
from ..signals import Belief, DamperState, Estimate
from .averaging import Averager, Block, InputHistory
from .bank import Bounds
from .estimator import Estimator, Recent
from .monitor import Monitor

_LONGEST_GAP = 2.0  # periods without a sample, after which the filter starts again


class KalmanEstimator(Estimator):
    """Call `apply` with each sample's input before `update`. Without it, nothing pushes.

    Inside, times count from the first sample, which keeps them exact beside stamps near 1.8e9 s.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config.estimator)
        block, band = config.power_controller, config.estimator
        self.prior = prior = prior_model(config)
        self._identified = bool(block.model.frequencies)
        self._period = math.tau / prior.poles[0].imag
        lasting = zip(prior.poles, prior.weights(), strict=True)
        # A mode that is left alone need only be followed.
        fastest = max(pole.imag / (1 if weight else 4) for pole, weight in lasting)
        self._width = float(math.tau / fastest / constants.BLOCKS_PER_PERIOD)
        turn, share = constants.DELAY_SPREAD
        self._bounds = Bounds(
            min(band.omega_min, prior.poles[0].imag) / 1.2,
            max(band.omega_max, prior.poles[0].imag) * 1.2,
            block.friction_limit,
            2 * prior.delay + self._period / 4,
            turn / fastest + (0.0 if self._identified else share * prior.delay),
            block.max_voltage or 1.0,
        )
        self._quiet = block.quiet_amplitude
        self._least_noise = 1e-6 * prior.reach() * self._bounds.push
        brief = sum(
            r for r, weight in zip(prior.reaches(), prior.weights(), strict=True) if not weight
        )
        self._jolt_gain = float(np.dot(constants.JOLT, (abs(prior.feedthrough), brief)))
        self._origin = math.nan
        self._error = self._jolt = self._input = 0.0
        self._inputs = InputHistory(0.0, prior.offset)
        self._bases: list[float] = []
        self._base = self._last_base = prior.offset
        self.half_period = self._period / 2  # of the mode that sets the pace
        self.monitor: Monitor | None = None
        self.averager: Averager | None = None
        self._block = Block(0.0, 0.0, math.nan, 0.0)

    @property
    def due_at(self) -> float:
        """About when the next block ends."""
        return self._origin + self._block.end + 0.95 * self._width

    def apply(self, t: float, total: float, base: float) -> None:
        """The input has been `total` since the last sample. `base` is that without our push."""
        if self.averager is not None:
            self._inputs.add(t - self._origin, total)
            if base == base:  # not NaN, as it is for a sample with no position
                self._bases.append(base)

    def update(self, t: float, y: float) -> Estimate:
        if self.averager is None:
            self._origin, self.averager = t, Averager(self._width, 0.0, y)
            self.estimate = Estimate(t, self.prior.poles[0].imag, bias=y)
        elif block := self.averager.add(t - self._origin, y):
            noise = max(self.averager.noise, self._least_noise)
            try:
                self._filter(block, y, noise)
            except (np.linalg.LinAlgError, ArithmeticError, ValueError):
                self.monitor = None  # readings far beyond the model's scale have broken the filter
                self.estimate = Estimate(t, self.prior.poles[0].imag, bias=y, noise=noise)
        return self.estimate

    def recent(self) -> Recent:
        return Recent(self.estimate, 0.0, self._error)

    def belief(self) -> Belief:
        """The state one delay ahead, where a new push would first be felt."""
        assert self.monitor is not None
        monitor, end = self.monitor, self._block.end
        model, z, q = monitor.bank.state(monitor.member)
        if model.delay > 1e-6 * self._width:
            steps = math.ceil(constants.SUBSTEPS * model.delay / self._width)
            inputs = self._inputs.means(np.linspace(end - model.delay, end, steps + 1))
            z, q, _ = model.advance(z, q, inputs.tolist(), model.delay / steps)
        if monitor.state is DamperState.UNRESPONSIVE:
            # Pushes are planned as if they worked, so that it shows when they do again.
            model.residues, model.gain = self.prior.residues, self.prior.gain
        mean = self._block.mean
        return Belief(
            state=monitor.state,
            model=model,
            rigid=float(z),
            modes=list(map(complex, q)),
            uncertainty=self._error,
            reading=self.estimate.bias if math.isnan(mean) else mean,
            base=self._base,
            push=self._inputs.value - self._last_base,
        )

    @np.errstate(over="raise", invalid="raise", divide="raise")
    def _filter(self, block: Block, y: float, noise: float) -> None:
        bases = self._bases or [self._base]
        self._base, self._last_base, self._bases = statistics.median(bases), bases[-1], []
        self._block, span = block, block.end - block.start
        if self.monitor is None or span > _LONGEST_GAP * self._period:
            self.monitor = Monitor(self.prior, self._bounds, self._identified, y)
        elif math.isnan(block.mean):
            edges = np.linspace(block.start, block.end, math.ceil(span / self._width) + 1).tolist()
            for start, end in itertools.pairwise(edges):
                self.monitor.update(Block(start, end, math.nan, 0.0), self._inputs, noise)
        else:
            # Each switch sets modes ringing that are too fast for the model.
            fading = math.exp(-span * self.prior.poles[-1].imag / constants.JOLT_TIME)
            step, self._input = self._inputs.value - self._input, self._inputs.value
            self._jolt = self._jolt * fading + self._jolt_gain * abs(step)
            block = block._replace(
                variance=max(block.variance, self._least_noise**2) + self._jolt**2
            )
            self.monitor.update(block, self._inputs, noise)
        self._inputs.forget(block.end - 2 * self._bounds.delay)
        self._describe(self.monitor, block.end + self._origin, noise)

    def _describe(self, monitor: Monitor, t: float, noise: float) -> None:
        """Make `estimate` the largest mode."""
        model, z, q = monitor.bank.state(monitor.member)
        error, frequency_error = monitor.bank.errors(monitor.member)
        rest = (
            model.at_rest(model.dead_zone(self._base - model.offset)) if self._identified else None
        )
        if rest:
            z, q = z + sum(rest).real, [a - b for a, b in zip(q, rest, strict=True)]
        self._error = error
        sizes = [weight * abs(mode) for weight, mode in zip(model.weights(), q, strict=True)]
        main = sizes.index(max(sizes))
        known = monitor.state is not DamperState.FINDING or frequency_error < 0.01
        locked = known and sizes[main] > constants.SURE_AMPLITUDE * error + self._quiet
        phase = (cmath.phase(q[main]) + math.pi / 2) % math.tau
        omega, growth = model.poles[main].imag, model.poles[main].real
        self.estimate = Estimate(t, omega, abs(q[main]), z, phase, growth, noise, locked)
        self.half_period = model.half_period()
