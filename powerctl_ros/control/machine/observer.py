"""The sensing half of a machine's damper."""

import dataclasses

from powerctl_ros.config import Config

from ..model import Model
from ..observer import Filter, Observer
from ..prior import prior_model
from ..signals import Belief, DamperState, Drive, Learnt
from .drive_model import DriveModel
from .filter import MachineFilter
from .learnt import learnt_config, learnt_of
from .schedule import Schedule
from .supervision.supervisor import Supervisor


class SupervisedObserver(Observer):
    """Adds the `supervisor` and a model of the drive, beside someone else's controller."""

    def __init__(self, config: Config, kalman: Filter | None, learns: bool = False) -> None:
        super().__init__(config.estimator, kalman)
        block = config.power_controller
        self._schedule = Schedule(block.schedule, prior_model(config))
        omega = self._schedule.model(None).poles[0].imag
        self._drive = DriveModel(block, config.by_speed, config.relay.is_speed, omega)
        limits = block.max_voltage, config.estimator.swing_max
        may_echo = config.command in ("", "position")
        self.supervisor = Supervisor(self._schedule, *limits, learns, may_echo)

    def configure(self, config: Config) -> None:
        self.supervisor.limit = config.power_controller.max_voltage
        super().configure(config)

    def reset(self) -> None:
        super().reset()
        self.supervisor.reset()
        self.supervision = self.supervisor.supervision

    def _trusts_stamp(self, t: float) -> bool:
        if not (trusts := self.supervisor.trusts_stamp(t)):
            self.supervision = self.supervisor.supervision
        return trusts

    def _restart(self, t: float) -> None:
        super()._restart(t)
        self.supervisor.restart()

    def _as_driven(self, t: float, y: float, sent: Drive) -> Drive:
        drive = self._drive.follow(t, sent)
        # The limits may have been told wrongly, so a move is judged by its command.
        command = None if drive.base is None else sent.base
        judged = Drive(drive.active, command, push=drive.sent_push, schedule=drive.schedule)
        judged.others = sent.others
        self.supervisor.step(t, y, judged)
        self.supervision = self.supervisor.supervision
        return dataclasses.replace(drive, active=False) if self.supervision.halts else drive


class LearningObserver(SupervisedObserver):
    """With the filter that learns a machine. Its prior follows the schedule."""

    def __init__(self, config: Config) -> None:
        block = config.power_controller
        self._machine = MachineFilter(prior_model(config), block, config.relay.is_speed)
        self._scheduled: float | None = None
        super().__init__(config, self._machine, learns=True)

    @property
    def learnt(self) -> Learnt | None:
        return learnt_of(self._machine.learner, self._time)

    def learnt_config(self, config: Config) -> Config:
        return learnt_config(config, self._machine.learner)

    def _prior(self, config: Config) -> Model:
        self._schedule = Schedule(config.power_controller.schedule, prior_model(config))
        return self._schedule.model(self._scheduled)

    def _update(self, kalman: Filter, drive: Drive) -> Belief | None:
        if drive.active and drive.schedule != self._scheduled:
            self._scheduled = drive.schedule
            self._machine.learner.retune(self._schedule.model(drive.schedule))
        if belief := kalman.update(drive):
            belief.travel, belief.allowed = self._drive.travel, self.supervision.allowed
            self.supervisor.is_unfelt = belief.state is DamperState.UNRESPONSIVE
        return belief
