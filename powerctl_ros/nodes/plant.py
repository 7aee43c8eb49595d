"""What the simulated plant and the real driver share: topics, services and reports."""

import functools
from collections.abc import Callable
from typing import Any

from std_srvs.srv import Trigger

from powerctl_ros.control import guard
from powerctl_ros.control.impulse_share import ImpulseShare
from powerctl_ros.control.signals import PlantState
from powerctl_ros.msg import Fault, Measurement
from powerctl_ros.recordings.messages import fill_fault

from .base import ERROR, LATCHED, OK, WARN, PowerctlNode, Status
from .packed import EMPTY_FRAME, LITTLE_ENDIAN, MEASUREMENT, unpack_command
from .timing import LoopTiming

Watcher = Callable[[float, float, float, float, float], None]


class PlantNode(PowerctlNode):
    """command -> measurement, fault; with the services arm, stop and clear_fault.

    `watcher(time, measured, position, voltage, compensation)` sees each sample in this process.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.guard: guard.Guard | None = None
        self.watcher: Watcher | None = None
        self.timing = LoopTiming()
        self.waiting_for: str | None = None
        self._reported: tuple[guard.Fault | None, PlantState | None] = (None, None)
        self._share = ImpulseShare()
        self.lockstep = False
        self._send_measurement = self.sender(Measurement, "measurement")
        self._send_fault = self.sender(Fault, "fault", LATCHED)
        for name, action in (("arm", self.arm), ("stop", self.stop), ("clear_fault", self.clear)):
            self.create_service(Trigger, name, functools.partial(_serve, action))
        self.every(0.05, self.report)

    def start(self, arm: bool) -> None:
        """Begin to publish samples."""
        raise NotImplementedError

    def arm(self) -> str | None:
        """Power the coil. Each of these three returns the reason if it is refused."""
        return self.guard.arm() if self.guard else "the plant has not started"

    def stop(self) -> str | None:
        """Lower the load."""
        if self.guard:
            self.guard.stop()
        return None

    def clear(self) -> str | None:
        """Clear a latched fault."""
        return self.guard.clear() if self.guard else None

    def close(self, error: str | None = None) -> None:
        """End in the safe state, without needing the executor."""

    def counters(self) -> dict[str, object]:
        """More values for /diagnostics."""
        return {}

    def status(self) -> Status:
        found = self.timing.interval() | self.counters()
        if self.guard is None:
            return (
                WARN,
                f"waiting for {self.waiting_for}" if self.waiting_for else "not started",
                found,
            )
        state, fault = self.guard.state.name.lower(), self.guard.fault
        found |= {
            "state": state,
            "voltage_v": self.guard.voltage,
            "fault": fault.cause if fault else "",
        }
        if fault:
            return ERROR, f"{fault.cause}: {fault.detail}", found
        if waiting := self.guard.waiting_for:
            self.get_logger().info(f"armed; waiting for {waiting}", throttle_duration_sec=5.0)
            return WARN, f"waiting for {waiting}", found
        return OK, state, found

    def report(self) -> None:
        """Tell of a new fault or state."""
        if self.guard is None or self._reported == (self.guard.fault, self.guard.state):
            return
        (old_fault, old_state), fault, state = self._reported, self.guard.fault, self.guard.state
        self._reported = fault, state
        if fault != old_fault:
            self._send_fault(fill_fault(Fault(), fault or guard.Fault(self.guard.time, "", "")))
            if fault:
                self.get_logger().error(f"fault {fault.cause}: {fault.detail}")
            self.publish_diagnostics()
        if state != old_state:
            self.get_logger().info(f"coil {state.name.lower()}")

    def publish_sample(
        self,
        sequence: int,
        stamp: tuple[int, int],
        measured: float,
        position: float,
        voltage: float,
    ) -> None:
        """Publish one sample. `position` is the truth where it is known; only `watcher` sees it."""
        plant_guard, (sec, nanosec) = self.guard, stamp
        assert plant_guard is not None
        if self.settings_due:
            self.announce_settings(sec, nanosec)
        if self.watcher is not None:
            self.watcher(sec + nanosec / 1e9, measured, position, voltage, self._share.commanded)
        base = self._share.base_voltage(voltage, not plant_guard.state)
        data = MEASUREMENT.pack(
            LITTLE_ENDIAN, sec, nanosec, EMPTY_FRAME,
            sequence, plant_guard.state, self.lockstep, measured, voltage, base,
        )  # fmt: skip
        self.timing.sent(sequence)
        self._send_measurement(data)

    def _on_command(self, data: bytes) -> int:
        """Returns the number of the sample that the command answers."""
        _, sec, nanosec, _, sequence, _, saturated, voltage, share, age, _ = unpack_command(data)
        self.timing.answered(sequence)
        if self.guard is not None:
            self.guard.command(voltage, sec + nanosec / 1e9, age, saturated)
            self._share.command(voltage, share)
        return int(sequence)


def _serve(action: Callable[[], str | None], _request: Any, response: Any) -> Any:
    refusal = action()
    response.success, response.message = refusal is None, refusal or "done"
    return response
