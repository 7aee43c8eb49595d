"""Estimator, power controller and PI joined as the ROS graph joins them."""

from dataclasses import dataclass

from powerctl_ros.config import Config

from .observer import Observer
from .power_controller import PowerController
from .regulator import PiRegulator
from .signals import Compensation, Estimate, Extremum


@dataclass(slots=True)
class Output:
    """One step's result: the limited total and the compensator's share, in volts.

    `extremum` and `scheduled` are the messages that this step put on the two slow links.
    """

    voltage: float
    compensation: float
    estimate: Estimate
    extremum: Extremum | None
    scheduled: Compensation | None


class ControlLoop:
    """The whole controller, with no plant, no guard and no ROS.

    >>> from powerctl_ros.config import load_config
    >>> loop = ControlLoop(load_config())
    >>> loop.step(0.0, 0.0105).voltage
    4.0339
    """

    def __init__(self, config: Config) -> None:
        self.observer = Observer(config.estimator)
        self.power_controller = PowerController(config)
        self.regulator = PiRegulator(config.pi_regulator, config.power_controller.max_voltage)

    def step(self, t: float, y: float, active: bool = True) -> Output:
        """Take the position `y` (m) at time `t` (s). A bad sample repeats the last output.

        Pass NaN for a lost position, so that an impulse still ends at its time.
        Pass `active=False` while the voltage does not reach the plant, so that nothing winds up.
        """
        t, y = float(t), float(y)
        regulator = self.regulator
        voltage = regulator.voltage
        extremum = self.observer.step(t, y, active, voltage - regulator.compensation, voltage)
        scheduled = None if extremum is None else self.power_controller.step(extremum)
        regulator.step(t, y, active)
        # As on a real link, the answer arrives after the sample that caused it.
        if scheduled is not None:
            regulator.hold.receive(scheduled)
        return Output(
            regulator.voltage, regulator.compensation, self.observer.estimate, extremum, scheduled
        )
