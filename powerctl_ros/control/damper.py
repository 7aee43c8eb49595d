"""The damper of another machine. `tune` and `replay` run this, and the nodes its parts."""

import math
from collections.abc import Callable, Mapping

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.jobs import Job, for_machine
from powerctl_ros.config.live import live_change

from .jobs import observer_for, power_controller_for
from .machine.clock import SampleClock
from .machine.mixer import mixer_of
from .machine.shaping import shaper_for
from .machine.stream_mixer import StreamMixer
from .prior import prior_model
from .sensor import Sensor
from .signals import Answer, DamperState, Drive, Estimate, Learnt, Report, binding


class Damper:
    """Sensor -> observer -report-> power controller -push-> mixer, in the user's own units.

    `link` carries a report to the power controller, and returns what comes back.
    A config with no model of the machine raises `ConfigError`.

    >>> from powerctl_ros.config import load_config
    >>> Damper(load_config(None, {"power_controller.coil": True})).step(0.0, 0.0105)
    0.0
    """

    def __init__(self, config: Config) -> None:
        self.config = config = for_machine(config)
        self._sensor = Sensor(config.estimator.wrap)
        self._clock, self._drive, self._others = SampleClock(), Drive(), list[Damper]()
        self.observer = observer_for(config, Job.MACHINE)
        self.power_controller = power_controller_for(config, Job.MACHINE)
        self.link: Callable[[Report], Answer | None] = self.power_controller.step
        self.mixer = mixer_of(config)
        impulses = shaper_for(prior_model(config), config.relay.shaper)
        self._stream = StreamMixer([self.mixer], impulses, config.relay.is_speed)

    @property
    def state(self) -> DamperState:
        """What the damper is doing. `state.meaning` says it in words."""
        return self.power_controller.state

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
        self.mixer.enabled = self.power_controller.wanted = bool(value)

    @property
    def estimate(self) -> Estimate:
        """The largest mode of the reading, from `estimator.method`.

        That runs only once this has been read, so the first answer is the filter's, and rougher.
        """
        estimate = self.observer.estimate
        self.observer.track()
        return estimate

    @property
    def learnt(self) -> Learnt | None:
        """The first mode's frequency, gain and phase, and a warning if they are far from the model.

        It is None until the gain is known, and under a law that learns nothing of the kind.
        """
        return self.observer.learnt

    def learnt_config(self) -> Config:
        """A config that starts where this damper is now."""
        return self.observer.learnt_config(self.config)

    def join(self, *others: "Damper") -> None:
        """Make this damper and the `others` axes of one machine, which pause and stop together."""
        for axis in (axes := (self, *others)):
            axis._others = [other for other in axes if other is not axis]

    def configure(self, change: Config | Mapping[str, object]) -> None:
        """Take a whole config, or `node.parameter` values. Only live parameters may differ."""
        change = for_machine(change) if isinstance(change, Config) else change
        self.config = live_change(self.config, change)
        self.observer.configure(self.config)
        self.power_controller.configure(self.config)
        self.mixer.hold.limit = self.config.power_controller.max_voltage

    def schedule(self, value: float) -> None:
        """Give the rope's length, or whatever `tune --at` measured. It holds until the next.

        Give NaN if it is lost. The damper is then BLIND, as it is outside the tuned range.
        """
        if not self.config.power_controller.schedule.at:
            raise ConfigError("this config has no schedule; tune with --rope or --at")
        self._drive.schedule = float(value)

    def reset(self) -> None:
        """Start anew: clear a latch, drop the push, and forget what was learnt but the place."""
        self.observer.reset()
        self.power_controller.reset()
        self.power_controller.supervision = self.observer.supervision
        self.mixer.hold.clear()

    def step(self, t: float, reading: float, command: float | None = None) -> float:
        """What to add to the command, from the sensor's `reading` at time `t` (s).

        Give your own `command`, without the push, so that a move is not taken for a disturbance.
        The result then also holds what `relay.shaper` changes of it. Pass NaN for a lost reading.
        The push ends when the readings stay lost, or when `t` stops advancing.
        """
        if command is not None and math.isfinite(command):
            return self.mix(t, reading, command) - float(command)
        self.take(float(t), float(reading), drive := self._drive)
        drive.base, drive.total, drive.push = None, None, self.mixer.mix(0.0)
        return drive.push

    def mix(self, t: float, reading: float, command: float) -> float:
        """The same as `step`, but returns the sum to send. A command that is no number passes."""
        self.take(float(t), float(reading), drive := self._drive)
        if command is None or not math.isfinite(command):
            drive.base, drive.total, drive.push = None, None, 0.0
            return command
        stream, now = self._stream, self._clock.time
        stream.command(now, [float(command)], [0], math.inf, None)
        # Without a time that advances, a shaper would hold the command back for ever.
        if self._clock.is_stuck or not self.enabled:
            stream.skip_shaping()
        (drive.base,) = stream.shaped(now)
        drive.total = self.mixer.mix(drive.base)
        return drive.total

    def take(self, t: float, y: float, drive: Drive) -> Answer | None:
        """Take a sample, and the `drive` since the last. Returns the answer to it, if any.

        As on a real link, that reaches the mixer after the sample that caused it.
        """
        clock, mixer, reading = self._clock, self.mixer, self._sensor.clean(y)
        clock.tick(t)
        mixer.play(t, reading, math.nan if clock.is_stuck else clock.time)
        drive.active = mixer.enabled
        if self._others:
            drive.others = binding(other.observer.supervision for other in self._others)
        report = self.observer.step(t, reading, drive)
        self.power_controller.supervision = self.observer.supervision
        mixer.allowed = self.observer.supervision.allowed
        if answer := self.link(report) if report else None:
            mixer.hold.receive(answer)
        return answer
