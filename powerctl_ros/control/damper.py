"""The damper, wired once. Simulation, `tune` and replay run this, and the nodes its halves."""

import math
from collections.abc import Callable, Mapping

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.live import live_change

from .mixer import Mixer
from .observer import Observer
from .power_controller import PowerController
from .signals import Answer, DamperState, Drive, Estimate, Report


class Damper:
    """Observer -report-> power controller -push-> mixer, in the units of the user's controller.

    `link` carries a report to the power controller, and returns what comes back.

    >>> from powerctl_ros.config import load_config
    >>> Damper(load_config()).step(0.0, 0.0105)
    0.0
    """

    def __init__(self, config: Config, mixer: Mixer | None = None) -> None:
        self.config = config
        self.observer, self.power_controller = Observer(config), PowerController(config)
        self.link: Callable[[Report], Answer | None] = self.power_controller.step
        self.mixer = mixer or Mixer(config)
        self._drive, self._clock = Drive(), 0.0

    @property
    def state(self) -> DamperState:
        """What the damper is doing. `state.meaning` says it in words."""
        law = self.power_controller.state if self.enabled else DamperState.OFF
        return self.observer.supervision.over(law)

    @property
    def cause(self) -> str:
        """Why it is BLIND or STOPPED; otherwise empty."""
        return self.observer.supervision.cause

    @property
    def enabled(self) -> bool:
        """Set it False while the drive is off. Nothing is then pushed, shaped or learnt."""
        return self.mixer.enabled

    @enabled.setter
    def enabled(self, value: bool) -> None:
        self.mixer.enabled = bool(value)

    @property
    def estimate(self) -> Estimate:
        """The largest mode of the reading, from `estimator.method`.

        That runs only once this has been read, so the first answer is the filter's, and rougher.
        """
        estimate = self.observer.estimate
        self.observer.track()
        return estimate

    def configure(self, change: Config | Mapping[str, object]) -> None:
        """Take a whole config, or `node.parameter` values. Only live parameters may differ."""
        self.config = live_change(self.config, change)
        for part in (self.observer, self.power_controller, self.mixer):
            part.configure(self.config)

    def schedule(self, value: float) -> None:
        """Give the rope's length, or whatever `tune --at` measured. It holds until the next.

        Give NaN if it is lost. The damper is then BLIND, as it is outside the tuned range.
        """
        if not self.config.power_controller.schedule.at:
            raise ConfigError("this config has no schedule; tune with --rope or --at")
        self._drive.schedule = float(value)

    def reset(self) -> None:
        """Start anew: clear a latch, drop the push, and forget what was learnt."""
        for part in (self.observer, self.power_controller, self.mixer):
            part.reset()

    def step(self, t: float, reading: float, command: float | None = None) -> float:
        """What to add to the command, from the sensor's `reading` at time `t` (s).

        Give your own `command`, without the push, so that a move is not taken for a disturbance.
        The result also holds what `relay.shaper` and the drive's limits change of it.
        Pass NaN for a lost reading, so that a push still ends at its time.
        """
        if command is not None and math.isfinite(command):
            return self.mix(t, reading, command) - float(command)
        self._sense(float(t), float(reading))
        limits, drive = self.mixer.limits, self._drive
        limits.follow(self._clock, 0.0, self.mixer.push)
        drive.base, drive.total, drive.push = None, None, limits.total - limits.base
        return drive.push if self.enabled else 0.0

    def mix(self, t: float, reading: float, command: float) -> float:
        """The same as `step`, but returns the shaped and limited sum, to send as it is."""
        if not math.isfinite(command := float(command)):
            return command + self.step(t, reading)
        self._sense(float(t), float(reading))
        mixer, drive = self.mixer, self._drive
        mixer.command(self._clock, command)
        drive.total = mixer.mix(self._clock) if mixer.enabled else command
        drive.base = mixer.limits.base if mixer.enabled else command
        return drive.total

    def respond(self, t: float, reading: float, drive: Drive) -> Answer | None:
        """Both halves, on a sample that the mixer has played. As on a real link, the answer
        arrives after the sample that caused it.
        """
        report = self.observer.step(t, reading, drive)
        self.mixer.allowed = self.observer.supervision.allowed
        if report is None or (scheduled := self.link(report)) is None:
            return None
        self.mixer.receive(scheduled)
        return scheduled

    def _sense(self, t: float, reading: float) -> None:
        self._drive.active = self.mixer.enabled
        self.mixer.play(t, reading)
        self.respond(t, reading, self._drive)
        if math.isfinite(t):  # and a late stamp is no time either
            self._clock = t if self.mixer.gate.last == t else max(t, self._clock)
