"""The coil's whole controller: the damper and the PI."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from powerctl_ros.config import Config
from powerctl_ros.config.jobs import Job
from powerctl_ros.config.live import live_change

from .containment import Failure
from .jobs import observer_for, power_controller_for
from .rig.regulator import PiRegulator
from .sensor import Sensor
from .signals import Answer, Belief, Compensation, Drive, Estimate, Extremum, Plan, Report


@dataclass(slots=True)
class Output:
    """One step's result: the limited total and the push, in volts.

    `extremum`, `belief` and `scheduled` are the messages that this step put on the slow links.
    """

    voltage: float
    compensation: float
    estimate: Estimate
    extremum: Extremum | None
    scheduled: Compensation | None
    belief: Belief | None = None


class ControlLoop:
    """Sensor -> observer -report-> power controller -push-> PI, with no plant, no guard and no ROS.

    `link` carries a report to the power controller, and returns what comes back.

    >>> from powerctl_ros.config import load_config
    >>> loop = ControlLoop(load_config())
    >>> loop.step(0.0, 0.0105).voltage
    4.0339
    """

    def __init__(self, config: Config) -> None:
        self.config, self._sensor = config, Sensor(config.estimator.wrap)
        self.regulator = PiRegulator(config)
        self.observer = observer_for(config, Job.RIG)
        self.power_controller = power_controller_for(config, Job.RIG)
        self.link: Callable[[Report], Answer | None] = self.power_controller.step
        self.observer.track()  # for `Output.estimate` and `Output.extremum`

    @property
    def failure(self) -> Failure | None:
        """The mistake of a user's own law or estimator, if any. The coil must then be parked."""
        return self.observer.failure or self.power_controller.failure or self.regulator.failure

    def configure(self, change: Config | Mapping[str, object]) -> None:
        """As `Damper.configure`."""
        self.config = config = live_change(self.config, change)
        self.observer.configure(config)
        self.power_controller.configure(config)
        self.regulator.configure(config)

    def reset(self) -> None:
        """As `Damper.reset`. The PI keeps holding the load."""
        self.observer.reset()
        self.power_controller.reset()
        self.regulator.reset()

    def step(self, t: float, y: float, active: bool = True, applied: float | None = None) -> Output:
        """Take the position `y` (m) at time `t` (s). A bad sample repeats the last output.

        Pass NaN for a lost position, so that a push still ends at its time.
        Pass `active=False` while the voltage does not reach the plant, so that nothing winds up.
        Pass the voltage that was `applied` since the last step, if something changed it.
        """
        regulator = self.regulator
        voltage, push = regulator.voltage, regulator.push
        total = voltage if applied is None or applied != applied else applied
        return self.take(float(t), float(y), Drive(active, voltage - push, total), active)

    def take(self, t: float, y: float, drive: Drive, active: bool) -> Output:
        """The same, with the `drive` since the last sample as a plant has told it."""
        regulator, observer, scheduled = self.regulator, self.observer, None
        drive.push, drive.reference = regulator.push, regulator.reference
        regulator.step(t, y, active)
        voltage, push = regulator.voltage, regulator.push
        report = observer.step(t, self._sensor.clean(y), drive)
        if report and (scheduled := self.link(report)):
            regulator.hold.receive(scheduled)
        assert not isinstance(scheduled, Plan)  # the rig gets levels
        return Output(
            voltage, push, observer.estimate, observer.extremum, scheduled, observer.belief
        )
