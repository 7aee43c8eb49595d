"""The simulated plant behind the same guard as the real one."""

from powerctl_ros.config.schema import PlantSimConfig
from powerctl_ros.safety.guard import Guard

from .plant import Plant
from .rig import Mechanics


class GuardedPlant:
    """Holds the present sample: give `guard` a command for it, then call `advance`."""

    def __init__(
        self, config: PlantSimConfig, start_ns: int = 0, mechanics: Mechanics | None = None
    ) -> None:
        self.plant = Plant(config, mechanics)
        self.guard = Guard(config.guard, self.plant.rest_voltage)
        self.guard.arm()
        self._start_ns = start_ns
        self._sample()

    def advance(self) -> None:
        """Apply the guard's voltage for one period, and take the next sample."""
        self.plant.advance(self.guard.step(self.time, self.reading))
        self._sample()

    def _sample(self) -> None:
        plant = self.plant
        self.stamp = divmod(self._start_ns + plant.count * plant.period_ns, 1_000_000_000)
        self.time = self.stamp[0] + self.stamp[1] / 1e9
        self.reading = plant.measure()
        self.guard.expect_answer(self.time)
