"""The coil's whole controller: the damper and the PI."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from powerctl_ros.config import Config
from powerctl_ros.config.jobs import Job
from powerctl_ros.config.live import live_change

from .observer import Observer
from .power_controller import PowerController
from .regulator import PiRegulator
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
    """Observer -report-> power controller -push-> PI, with no plant, no guard and no ROS.

    `link` carries a report to the power controller, and returns what comes back.

    >>> from powerctl_ros.config import load_config
    >>> loop = ControlLoop(load_config())
    >>> loop.step(0.0, 0.0105).voltage
    4.0339
    """

    def __init__(self, config: Config) -> None:
        self.config, self.regulator = config, PiRegulator(config)
        self.observer, self.power_controller = Observer(config, Job.RIG), PowerController(config)
        self.link: Callable[[Report], Answer | None] = self.power_controller.step
        self.observer.track()  # for `Output.estimate` and `Output.extremum`

    def configure(self, change: Config | Mapping[str, object]) -> None:
        """As `Damper.configure`."""
        self.config = live_change(self.config, change)
        for part in (self.observer, self.power_controller, self.regulator):
            part.configure(self.config)

    def reset(self) -> None:
        """As `Damper.reset`. The PI keeps holding the load."""
        self.observer.reset()
        self.power_controller.reset()
        self.regulator.hold.clear()

    def step(self, t: float, y: float, active: bool = True, applied: float | None = None) -> Output:
        """Take the position `y` (m) at time `t` (s). A bad sample repeats the last output.

        Pass NaN for a lost position, so that a push still ends at its time.
        Pass `active=False` while the voltage does not reach the plant, so that nothing winds up.
        Pass the voltage that was `applied` since the last step, if something changed it.
        """
        t, y, regulator, observer = float(t), float(y), self.regulator, self.observer
        voltage, push = regulator.voltage, regulator.push
        total = voltage if applied is None or applied != applied else applied
        drive = Drive(active, voltage - push, total, push, regulator.reference)
        regulator.step(t, y, active)
        report = observer.step(t, y, drive)
        if scheduled := self.link(report) if report else None:
            regulator.hold.receive(scheduled)
        assert not isinstance(scheduled, Plan)  # a drive with a reference gets levels
        return Output(
            regulator.voltage,
            regulator.push,
            observer.estimate,
            observer.extremum,
            scheduled,
            observer.belief,
        )
