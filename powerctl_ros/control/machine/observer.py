"""The sensing half of a machine's damper."""

import dataclasses

from powerctl_ros.config import Config

from ..filter.kalman import KalmanFilter
from ..model import Model
from ..observer import Observer
from ..prior import prior_model
from ..signals import Belief, DamperState, Drive
from .drive_model import DriveModel
from .schedule import Schedule
from .supervision.supervisor import Supervisor


class MachineObserver(Observer):
    """Adds the `supervisor`, a model of the drive, and the schedule that the filter follows."""

    def __init__(self, config: Config, kalman: KalmanFilter | None) -> None:
        super().__init__(config.estimator, kalman)
        block = config.power_controller
        self._scheduled: float | None = None
        self._schedule = Schedule(block.schedule, prior_model(config))
        self._drive = DriveModel(block, config.by_speed, config.relay.is_speed)
        self.supervisor = Supervisor(
            self._schedule,
            block.max_voltage,
            config.estimator.swing_max,
            block.plans_ramps,
            may_echo=config.command in ("", "position"),
        )

    def configure(self, config: Config) -> None:
        self.supervisor.limit = config.power_controller.max_voltage
        super().configure(config)

    def reset(self) -> None:
        super().reset()
        self.supervisor.reset()
        self.supervision = self.supervisor.supervision

    def _prior(self, config: Config) -> Model:
        self._schedule = Schedule(config.power_controller.schedule, prior_model(config))
        return self._schedule.model(self._scheduled)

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
        self.supervisor.step(t, y, judged)
        self.supervision = self.supervisor.supervision
        if self.filter and self.supervision.state is DamperState.RESTING:
            self.filter.take_as_still()
        return dataclasses.replace(drive, active=False) if self.supervision.halts else drive

    def _update(self, kalman: KalmanFilter, drive: Drive) -> Belief | None:
        if drive.active and drive.schedule != self._scheduled:
            self._scheduled = drive.schedule
            kalman.retune(self._schedule.model(drive.schedule))
        if belief := kalman.update(drive):
            belief.travel = self._drive.travel
        return belief
