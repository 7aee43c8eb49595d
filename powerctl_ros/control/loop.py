"""The coil's whole controller: the damper and the PI."""

from collections.abc import Mapping
from dataclasses import dataclass

from powerctl_ros.config import Config

from .damper import Damper
from .regulator import PiRegulator
from .signals import Belief, Compensation, Drive, Estimate, Extremum, Plan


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
    """A `Damper` whose mixer is the PI's, with no plant, no guard and no ROS.

    >>> from powerctl_ros.config import load_config
    >>> loop = ControlLoop(load_config())
    >>> loop.step(0.0, 0.0105).voltage
    4.0339
    """

    def __init__(self, config: Config) -> None:
        self.regulator = PiRegulator(config)
        self.damper = Damper(config, self.regulator.mixer)
        self.observer, self.power_controller = self.damper.observer, self.damper.power_controller
        self.observer.track()  # for `Output.estimate` and `Output.extremum`

    def configure(self, change: Config | Mapping[str, object]) -> None:
        """As `Damper.configure`."""
        self.damper.configure(change)
        self.regulator.configure(self.damper.config)

    def reset(self) -> None:
        """As `Damper.reset`. The PI keeps holding the load."""
        self.damper.reset()

    def step(self, t: float, y: float, active: bool = True, applied: float | None = None) -> Output:
        """Take the position `y` (m) at time `t` (s). A bad sample repeats the last output.

        Pass NaN for a lost position, so that a push still ends at its time.
        Pass `active=False` while the voltage does not reach the plant, so that nothing winds up.
        Pass the voltage that was `applied` since the last step, if something changed it.
        """
        t, y, regulator, observer = float(t), float(y), self.regulator, self.observer
        voltage, push = regulator.voltage, regulator.mixer.push
        total = voltage if applied is None or applied != applied else applied
        drive = Drive(active, voltage - push, total, push, regulator.reference)
        regulator.step(t, y, active)
        scheduled = self.damper.respond(t, y, drive)
        assert not isinstance(scheduled, Plan)  # a drive with a reference gets levels
        return Output(
            regulator.voltage,
            regulator.mixer.push,
            observer.estimate,
            observer.extremum,
            scheduled,
            observer.belief,
        )
