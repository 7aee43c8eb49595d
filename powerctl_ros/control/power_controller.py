"""The far side of the slow link: one compensation for each report of the estimator."""

import cmath
import dataclasses
import math

from powerctl_ros.config import Config
from powerctl_ros.config.schema import PowerControllerConfig

from . import constants
from .laws.delayed import DelayedLaw
from .laws.law import VALIDITY, Impulse
from .laws.planner import Planner
from .prior import prior_model
from .signals import KEEP_ALIVE, TRIM, Belief, Compensation, DamperState, Extremum, as_stamped

_JUMP = 0.5  # s; a report this much earlier than the last means that time started over
_SMOOTHING = 3.0  # s for which a request for smoothing outlasts lost messages


class PowerController:
    """Decides whether the law may act, and numbers what is sent.

    With nothing to do it still sends about once a second, so that the guard can tell a quiet
    compensator from a dead one. While the estimator listens, those messages ask for the PI to be
    smoothed.
    """

    def __init__(self, config: Config) -> None:
        self.config, pi = config.power_controller, config.pi_regulator
        self._prior = prior_model(config)
        self._delayed = DelayedLaw(self.config)
        self._planner = Planner(self.config, pi, self._prior)
        room = min(pi.voltage_max - pi.gravity_voltage, pi.gravity_voltage - pi.voltage_min)
        self._headroom = room or math.inf  # with none, the limits are someone else's
        self.sequence = 0
        self.belief: Belief | None = None
        self.state = DamperState.FINDING
        self._time = self._sent = -math.inf
        self._standing: float | None = 0.0  # the last message's validity, if it was no impulse

    @property
    def warning(self) -> str | None:
        """What the user should know and act on, if anything."""
        return self._delayed.warning or (self.state.meaning if self.state.is_trouble else None)

    def configure(self, config: PowerControllerConfig) -> None:
        """Take new live parameters."""
        self.config = self._delayed.config = self._planner.config = config

    def step(self, report: Belief | Extremum) -> Compensation | None:
        """The answer to one message from the estimator, if it needs one."""
        t, config = report.time, self.config
        if t < self._time - _JUMP:
            self._restart()
        if not t > self._time:
            return None
        self._time = t
        self.belief = belief = report if isinstance(report, Belief) else self._believe(report)
        allowed = config.enabled and report.plant_active and report.elapsed >= config.start_time
        self.state = belief.state if allowed else DamperState.OFF
        if not (self.state.acts and belief.is_sound()):
            self._planner.forget()
            return self._stand(t, Impulse(t, 0.0), _SMOOTHING * self.state.is_trouble)
        if config.law == "delayed" and isinstance(report, Extremum):
            impulse = self._delayed.plan(report, min(config.max_voltage, self._headroom))
            expiry = impulse.start + VALIDITY * math.pi / report.omega
        else:
            impulse = self._planner.plan(belief, 1.0 if belief is report else constants.CAUTION)
            expiry = impulse.expiry
            if self._planner.resting:
                self.state = DamperState.RESTING
                return self._stand(t, impulse, 0.0)
        if not impulse.voltage:
            return self._stand(t, impulse, 0.0)
        self._standing = None
        return self._send(t, impulse, expiry)

    def _believe(self, extremum: Extremum) -> Belief:
        """All that an extremum tells: one mode at its peak, on the prior's model."""
        omega, last, prior = extremum.omega, self._planner.last, self._prior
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
            push=last.voltage if last.start <= extremum.time < last.expiry else 0.0,
            time=extremum.time,
        )

    def _restart(self) -> None:
        self._planner.forget()
        self._time = self._sent = -math.inf
        self._standing = 0.0
        self.state = DamperState.FINDING

    def _stand(self, t: float, impulse: Impulse, validity: float) -> Compensation | None:
        """End the push, when that is news or is due for renewal."""
        before, self._standing = self._standing, validity
        if validity == before and not impulse.trim and t < self._sent + 1.9 * KEEP_ALIVE:
            return None
        return self._send(t, impulse, impulse.start + validity)

    def _send(self, t: float, impulse: Impulse, until: float) -> Compensation:
        self._sent = t
        self.sequence = (self.sequence + 1) % 2**32
        start, tolerance = as_stamped(impulse.start), TRIM if impulse.trim else 0.0
        return Compensation(
            t, self.sequence, impulse.voltage, start, as_stamped(until), 0.0, tolerance
        )
