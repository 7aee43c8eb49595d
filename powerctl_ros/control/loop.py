"""The parts joined as the ROS graph joins them."""

import math
from dataclasses import dataclass

from powerctl_ros.config import Config

from .observer import Observer
from .power_controller import PowerController
from .regulator import PiRegulator
from .signals import Belief, Compensation, DamperState, Estimate, Extremum


@dataclass(slots=True)
class Output:
    """One step's result: the limited total and the compensator's share, in volts.

    `extremum`, `belief` and `scheduled` are the messages that this step put on the slow links.
    """

    voltage: float
    compensation: float
    estimate: Estimate
    extremum: Extremum | None
    scheduled: Compensation | None
    belief: Belief | None = None


class Damper:
    """Estimator, law and hold, beside someone else's controller and in their units.

    >>> from powerctl_ros.config import load_config
    >>> Damper(load_config()).step(0.0, 0.0105)
    0.0
    """

    def __init__(self, config: Config) -> None:
        self.observer = Observer(config)
        self.power_controller = PowerController(config)
        self._command = math.nan

    @property
    def state(self) -> DamperState:
        """What the damper is doing. `state.meaning` says it in words."""
        return self.power_controller.state

    @property
    def estimate(self) -> Estimate:
        """The largest mode of the reading."""
        return self.observer.estimate

    def step(self, t: float, reading: float, command: float | None = None) -> float:
        """The push to add to the command, from the sensor's `reading` at time `t` (s).

        Give your own `command`, without the push, so that a move is not taken for a disturbance.
        Pass NaN for a lost reading, so that a push still ends at its time.
        """
        t, reading, observer = float(t), float(reading), self.observer
        observer.step(t, reading, True, self._command)
        self._command = math.nan if command is None else float(command)
        if observer.report and (scheduled := self.power_controller.step(observer.report)):
            observer.hold.receive(scheduled)
        return observer.held


class ControlLoop:
    """The damper and the PI, with no plant, no guard and no ROS.

    >>> from powerctl_ros.config import load_config
    >>> loop = ControlLoop(load_config())
    >>> loop.step(0.0, 0.0105).voltage
    4.0339
    """

    def __init__(self, config: Config) -> None:
        self.observer = Observer(config)
        self.power_controller = PowerController(config)
        self.regulator = PiRegulator(config.pi_regulator, config.power_controller.max_voltage)

    def step(self, t: float, y: float, active: bool = True, applied: float | None = None) -> Output:
        """Take the position `y` (m) at time `t` (s). A bad sample repeats the last output.

        Pass NaN for a lost position, so that an impulse still ends at its time.
        Pass `active=False` while the voltage does not reach the plant, so that nothing winds up.
        Pass the voltage that was `applied` since the last step, if something changed it.
        """
        t, y = float(t), float(y)
        observer, regulator = self.observer, self.regulator
        voltage, observer.reference = regulator.voltage, regulator.reference
        extremum = observer.step(
            t, y, active, voltage - regulator.compensation, voltage if applied is None else applied
        )
        scheduled = None if observer.report is None else self.power_controller.step(observer.report)
        regulator.step(t, y, active)
        # As on a real link, the answer arrives after the sample that caused it.
        if scheduled is not None:
            regulator.hold.receive(scheduled)
        return Output(
            regulator.voltage,
            regulator.compensation,
            observer.estimate,
            extremum,
            scheduled,
            observer.belief,
        )
