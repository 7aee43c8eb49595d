"""The `voice_coil_driver` node."""

from typing import Any

from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn

from powerctl_ros.boards import BoardError
from powerctl_ros.boards.calibration import MISSING
from powerctl_ros.boards.driver import Driver
from powerctl_ros.config import ConfigError
from powerctl_ros.control.signals import split_time

from ..runtime.base import ERROR, Status
from .plant import PlantNode

_SUCCESS, _FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE


class VoiceCoilDriverNode(LifecycleNodeMixin, PlantNode):
    """Unconfigured: no contact. Inactive: the sensor is published, the coil is off. Active: armed.

    A stop or a fault takes the node back to inactive while the load is lowered.
    """

    kind = "voice_coil_driver"

    def __init__(self, *args: Any, **options: Any) -> None:
        PlantNode.__init__(self, *args, **options)
        LifecycleNodeMixin.__init__(self)
        self._driver: Driver | None = None
        self._active = False
        self._refusal = ""

    def start(self, arm: bool) -> None:
        if arm and not self.config.voice_coil_driver.calibration.volts:
            raise ConfigError(MISSING)
        if self._driver is None:
            self._open()
            self.trigger_configure()
        if arm and (refusal := self.arm()):
            raise BoardError(refusal)

    def arm(self) -> str | None:
        if self._driver is None:
            return "the driver is not configured; run 'ros2 lifecycle set NODE configure'"
        self.report()
        return None if self._active or self.trigger_activate() == _SUCCESS else self._refusal

    def stop(self, notice: str | None = None) -> str | None:
        if self._driver:
            self._driver.stop(notice)
        return None

    def trip(self, cause: str, detail: str) -> None:
        if self._driver:
            self._driver.trip(cause, detail)

    def clear(self) -> str | None:
        return self._driver.clear() if self._driver else None

    def close(self, error: str | None = None) -> None:
        if self._driver:
            if error:
                self._driver.trip("software_error", error)
            self._driver.close()
            if self._driver.stuck:
                self.log_error(self._driver.stuck)
            self._driver = None

    def destroy_node(self) -> None:
        self.close()
        super().destroy_node()

    def counters(self) -> dict[str, object]:
        if self._driver is None:
            return {}
        driver = self._driver
        own = {"lost_samples": driver.board.lost, "overruns": driver.overruns}
        return super().counters() | own | {"skipped_samples": driver.skipped}

    @property
    def stuck(self) -> str | None:
        """A sentence, if the coil is powered and cannot be lowered."""
        return self._driver.stuck if self._driver else None

    def status(self) -> Status:
        level, message, found = super().status()
        return (ERROR, f"{message}; {self.stuck}", found) if self.stuck else (level, message, found)

    def caution(self) -> str | None:
        if self._driver is None or self._driver.board.watchdog:
            return None
        state = self._driver.guard.state.name.lower()
        return f"{state}; this board has no watchdog, so a killed driver leaves the coil on"

    def report(self) -> None:
        super().report()
        if self._active and not (self.guard and self.guard.armed):
            self.trigger_deactivate()

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        try:
            if self._driver is None:
                self._open()
        except BoardError as error:
            self.get_logger().error(str(error))
            return _FAILURE
        return _SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        assert self._driver is not None
        if refusal := self.rivalry() or self._driver.arm():
            self._refusal = refusal
            self.get_logger().error(f"not armed: {refusal}")
            return _FAILURE
        self._active = True
        return _SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self._active = False
        self.stop()
        return _SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        if self.guard and self.guard.fault:
            self.get_logger().error("not cleaned up: a fault is latched; call clear_fault first")
            return _FAILURE
        return self.on_shutdown(state)

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        self._active = False
        self.close()
        self.guard = None
        return _SUCCESS

    on_error = on_shutdown

    def _open(self) -> None:
        self._driver = driver = Driver(self.config.voice_coil_driver, self._on_sample)
        self.guard = driver.guard
        self.get_logger().info(f"opened {driver.board.description}")
        if not self.config.voice_coil_driver.calibration.volts:
            self.get_logger().warning(f"positions will be NaN: {MISSING}")
        driver.start()

    def _on_sample(self, sequence: int, time: float, position: float) -> None:
        assert self._driver is not None
        voltage = self._driver.coil_voltage
        self.publish_sample(sequence, split_time(time), position, position, voltage)
