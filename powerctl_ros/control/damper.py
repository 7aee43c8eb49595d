"""The damper of another machine, wired once. `tune` runs this, and the nodes its parts."""

import math
from collections.abc import Callable, Mapping

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.jobs import for_machine
from powerctl_ros.config.live import live_change

from .clock import SampleClock
from .mixer import Mixer
from .observer import Observer
from .power_controller import PowerController
from .prior import prior_model
from .shaping import Shaper, shaper_for
from .signals import Answer, DamperState, Drive, Estimate, Report


class Damper:
    """Observer -report-> power controller -push-> mixer, in the units of the user's controller.

    `link` carries a report to the power controller, and returns what comes back.
    A config with no model of the machine raises `ConfigError`.

    >>> from powerctl_ros.config import load_config
    >>> Damper(load_config(None, {"power_controller.coil": True})).step(0.0, 0.0105)
    0.0
    """

    def __init__(self, config: Config) -> None:
        self.config = config = for_machine(config)
        self.observer, self.power_controller = Observer(config), PowerController(config)
        self.link: Callable[[Report], Answer | None] = self.power_controller.step
        self.mixer, self._clock, self._drive = Mixer(config), SampleClock(), Drive()
        self._shaper = Shaper(shaper_for(prior_model(config), config.relay.shaper))
        self._has_command = config.relay.is_speed  # a twist starts from rest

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
        change = for_machine(change) if isinstance(change, Config) else change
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
        """Start anew: clear a latch, drop the push, and forget what was learnt but the place."""
        for part in (self.observer, self.power_controller, self.mixer):
            part.reset()

    def step(self, t: float, reading: float, command: float | None = None) -> float:
        """What to add to the command, from the sensor's `reading` at time `t` (s).

        Give your own `command`, without the push, so that a move is not taken for a disturbance.
        The result then also holds what `relay.shaper` changes of it. Pass NaN for a lost reading.
        The push ends when the readings stay lost, or when `t` stops advancing.
        """
        if command is not None and math.isfinite(command):
            return self.mix(t, reading, command) - float(command)
        self._sense(float(t), float(reading))
        drive = self._drive
        drive.base, drive.total, drive.push = None, None, self.mixer.mix(0.0)
        return drive.push

    def mix(self, t: float, reading: float, command: float) -> float:
        """The same as `step`, but returns the sum to send. A command that is no number passes."""
        self._sense(float(t), float(reading))
        drive = self._drive
        if command is None or not math.isfinite(command):
            drive.base, drive.total, drive.push = None, None, 0.0
            return command
        drive.base = self._shaped(float(command))
        drive.total = self.mixer.mix(drive.base)
        return drive.total

    def _sense(self, t: float, reading: float) -> None:
        """As on a real link, the answer arrives after the sample that caused it."""
        clock, mixer = self._clock, self.mixer
        clock.tick(t)
        mixer.play(t, reading, math.nan if clock.is_stuck else clock.time)
        self._drive.active = mixer.enabled
        report = self.observer.step(t, reading, self._drive)
        mixer.allowed = self.observer.supervision.allowed
        if report and (answer := self.link(report)):
            mixer.receive(answer)

    def _shaped(self, command: float) -> float:
        """Without a time that advances, a shaper would hold the command back for ever."""
        if self._clock.is_stuck or not (self.enabled and self._has_command):
            self._shaper.restart(command)
        self._has_command = True
        self._shaper.add(self._clock.time, command)
        return self._shaper.at(self._clock.time)
