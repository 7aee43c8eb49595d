"""The `plant_sim` node."""

import math
import time
from typing import Any

from std_msgs.msg import Float64

from powerctl_ros.simulation.plant import GuardedPlant

from .plant import PlantNode
from .timing import Pacer


class PlantSimNode(PlantNode):
    """The simulated rig, in real time or in lockstep with the controller.

    In lockstep the stamps start at zero, so that a run is exactly repeatable.
    """

    kind = "plant_sim"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.finished = False
        self.wall_time = 0.0  # s that a finished run took
        self._pacer: Pacer | None = None
        settings = self.config.plant_sim
        self._last = (
            round(settings.duration * settings.sample_rate) - 1 if settings.duration else math.inf
        )
        self.lockstep = settings.lockstep
        self._reference: float | None = None
        self._send_reference = self.sender(Float64, "reference")

    def start(self, arm: bool = True) -> None:
        self.rig = GuardedPlant(self.config.plant_sim, 0 if self.lockstep else time.time_ns())
        self.guard = self.rig.guard
        self.report()
        self._started = time.monotonic()
        if not self.lockstep:
            self._pacer = Pacer(self.every, self.rig.plant.dt, self._advance)
        self._publish()

    def counters(self) -> dict[str, object]:
        return super().counters() | {"overruns": self._pacer.overruns if self._pacer else 0}

    def answered(self, sequence: int) -> None:
        if sequence == self.rig.plant.count % 2**32:
            self._advance()

    def _advance(self, waited: float = 0.0) -> None:
        rig, plant = self.rig, self.rig.plant
        if plant.count >= self._last:
            self.wall_time = self.wall_time or time.monotonic() - self._started
            self.finished = True
            return
        rig.advance()
        if plant.reference is not self._reference:
            self._reference = plant.reference
            self._send_reference(Float64(data=plant.reference))
        self._publish(waited)

    def _publish(self, waited: float = 0.0) -> None:
        rig, plant = self.rig, self.rig.plant
        self.publish_sample(
            plant.count % 2**32, rig.stamp, rig.reading, plant.position, rig.guard.voltage, waited
        )
