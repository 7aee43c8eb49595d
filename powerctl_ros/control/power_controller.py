"""The acting half of the damper: one push for each report."""

import cmath
import dataclasses
import math

from powerctl_ros.config import Config

from .laws.delayed import DelayedLaw
from .laws.law import Push, Ramps
from .laws.planner import Planner
from .signals import (
    KEEP_ALIVE,
    Answer,
    Belief,
    Compensation,
    DamperState,
    Extremum,
    Plan,
    Report,
    as_stamped,
)

_JUMP = 0.5  # s; a report this much earlier than the last means that time started over
_SMOOTHING = 3.0  # s for which a request for smoothing outlasts lost messages


class PowerController:
    """Decides whether the law may act, and numbers what is sent.

    With nothing to do it still sends about once a second, so that the guard can tell a quiet
    damper from a dead one. While the filter listens, those messages ask for the PI to be smoothed.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self.sequence = 0
        self.reset()

    @property
    def warning(self) -> str | None:
        """What the user should know and act on, if anything."""
        return self._delayed.warning or (self.state.meaning if self.state.is_trouble else None)

    def configure(self, config: Config) -> None:
        """Take new live parameters."""
        self._config = config
        self._delayed.configure(config)
        self._planner.configure(config)

    def reset(self) -> None:
        """Forget all that was planned and learnt."""
        self._delayed, self._planner = DelayedLaw(self._config), Planner(self._config)
        self.belief: Belief | None = None
        self.state = DamperState.FINDING
        self._time = -math.inf
        self._last: Answer = Compensation(-math.inf, 0, 0.0, -math.inf, -math.inf)

    def step(self, report: Report) -> Answer | None:
        """The answer to one report, if it needs one."""
        t, config = report.time, self._config.power_controller
        if t < self._time - _JUMP:
            self.reset()
        if not t > self._time:
            return None
        self._time = t
        self.belief = belief = report if isinstance(report, Belief) else self._believe(report)
        allowed = config.enabled and report.plant_active and report.elapsed >= config.start_time
        self.state = belief.state if allowed else DamperState.OFF
        if not (self.state.acts and belief.is_sound()):
            self._planner.forget()
            return self._send(t, Push(t), smooth=self.state.is_trouble)
        if isinstance(report, Extremum) and config.law == "delayed":
            return self._send(t, self._delayed.plan(report))
        push = self._planner.plan(belief, isinstance(report, Extremum))
        if self._planner.resting:
            self.state = DamperState.RESTING
        if isinstance(push, Ramps):
            self.sequence = (self.sequence + 1) % 2**32
            self._last = Plan(t, self.sequence, push.step, push.pushes)
            return self._last
        return self._send(t, push)

    def _believe(self, extremum: Extremum) -> Belief:
        """All that an extremum tells: one mode at its peak, on the prior's model."""
        omega, last, prior = extremum.omega, self._planner.last, self._planner.prior
        model = dataclasses.replace(
            prior,
            poles=[1j * omega],
            residues=prior.residues[:1],
            home=extremum.bias,
            coupling=prior.coupling * (omega / prior.poles[0].imag) * (omega / prior.poles[0].imag),
        )
        ahead = omega * (extremum.time + model.delay - extremum.peak_time)
        turn = cmath.exp(1j * ahead) if math.isfinite(ahead) else math.nan
        base = extremum.base_voltage
        return Belief(
            state=DamperState.DAMPING if extremum.sign else DamperState.FINDING,
            model=model,
            rigid=extremum.bias,
            modes=[extremum.sign * extremum.amplitude * turn],
            uncertainty=extremum.uncertainty,
            reading=extremum.bias,
            base=base if math.isfinite(base) else model.offset,
            push=last.size if last.start <= extremum.time < last.expiry else 0.0,
            time=extremum.time,
        )

    def _send(self, t: float, push: Push, smooth: bool = False) -> Compensation | None:
        """The end of the pushes is sent only when that is news, or is due for renewal."""
        last = self._last
        ends = isinstance(last, Plan) or last.voltage or smooth != last.smooth
        news = push.size or push.trim or ends
        if not news and t < last.time + 1.9 * KEEP_ALIVE:
            return None
        self.sequence = (self.sequence + 1) % 2**32
        until = push.expiry if push.size else push.start + _SMOOTHING * smooth
        times = as_stamped(push.start), as_stamped(until)
        self._last = Compensation(
            t, self.sequence, push.size, *times, trim=push.trim, smooth=smooth
        )
        return self._last
