"""What the simulated plant and the real driver share: topics, services and reports."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

from std_srvs.srv import Trigger

from powerctl_ros.control.rig.push_share import PushShare
from powerctl_ros.control.signals import PlantState
from powerctl_ros.msg import Command, Fault, Measurement
from powerctl_ros.safety import guard
from powerctl_ros.safety.ownership import new_signature

from ..runtime.base import ERROR, OK, WARN, PowerctlNode, Status
from ..runtime.inputs import FAST_PATIENCE, Input
from ..runtime.packed import COMMAND, MEASUREMENT
from ..runtime.qos import LATCHED, RELIABLE
from ..runtime.wiring import second_publisher
from .timing import LoopTiming

Watcher = Callable[[float, float, float, float, float], None]
_OWNED_TOPICS = ("command", "measurement", "compensation", "extremum", "belief")
_HOLD_WARNING = 10.0  # s for which /diagnostics warns after a hold


class PlantNode(PowerctlNode):
    """command, controller_fault -> measurement, fault; with the services arm, stop and clear_fault.

    `watcher(time, measured, position, voltage, compensation)` sees each sample in this process.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.guard: guard.Guard | None = None
        self.watcher: Watcher | None = None
        self.timing = LoopTiming()
        self.waiting_for: str | None = None
        self._reported: tuple[guard.Fault | None, PlantState | None] = (None, None)
        self._share = PushShare()
        self._holds, self._held_at = 0, -math.inf
        self.lockstep = False
        self._signature = new_signature("measurement").encode()
        self._commands = Input(self, Command, "command", self._on_command, RELIABLE, raw=True)
        self.inputs.append(self._commands)
        self._send_measurement = self.sender(Measurement, "measurement")
        self._send_fault = self.signal_sender("fault", LATCHED)
        self.listen(Fault, "controller_fault", lambda fault: self.trip(fault.cause, fault.detail))
        for name, action in (("arm", self.arm), ("stop", self.stop), ("clear_fault", self.clear)):
            self.create_service(Trigger, name, functools.partial(_serve, action))
        self.every(0.05, self.report)

    def start(self, arm: bool) -> None:
        """Begin to publish samples."""
        raise NotImplementedError

    def arm(self) -> str | None:
        """Power the coil. Each of these three returns the reason if it is refused."""
        return self.rivalry() or (self.guard.arm() if self.guard else "the plant has not started")

    def stop(self, notice: str | None = None) -> str | None:
        """Lower the load. `notice` says why, if it was not the user's wish."""
        if self.guard:
            self.guard.stop(notice)
        return None

    def trip(self, cause: str, detail: str) -> None:
        """Latch a fault."""
        if self.guard:
            self.guard.trip(cause, detail)

    def rivalry(self) -> str | None:
        return next(filter(None, (second_publisher(self, topic) for topic in _OWNED_TOPICS)), None)

    def clear(self) -> str | None:
        """Clear a latched fault."""
        return self.guard.clear() if self.guard else None

    def close(self, error: str | None = None) -> None:
        """End in the safe state, without needing the executor."""

    def counters(self) -> dict[str, object]:
        """More values for /diagnostics."""
        return {"holds": self.guard.holds if self.guard else 0}

    def caution(self) -> str | None:
        """A standing warning."""
        return None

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
            return WARN, f"waiting for {waiting}", found
        held = time.monotonic() - self._held_at < _HOLD_WARNING
        lately = f"{state}; held the voltage over a gap in commands or samples" if held else None
        warning = self.guard.notice or lately or self.caution()
        return WARN if warning else OK, warning or state, found

    def report(self) -> None:
        """Keep to one owner, and tell of a new hold, fault or state."""
        if self.guard is None:
            return
        self._keep_one_owner(self.guard)
        if self.guard.holds > self._holds:
            self._holds, self._held_at = self.guard.holds, time.monotonic()
            self.get_logger().warning(
                f"commands or samples paused, so the voltage was held ({self._holds} so far)",
                throttle_duration_sec=5.0,
            )
        (old_fault, old_state), fault, state = self._reported, self.guard.fault, self.guard.state
        self._reported = fault, state
        if fault != old_fault:
            self._send_fault(fault or guard.Fault(self.guard.time, "", ""))
            if fault:
                self.log_error(f"{fault.cause}: {fault.detail}", "fault ")
            self.publish_diagnostics()
        if state != old_state:
            self.get_logger().info(f"coil {state.name.lower()}")

    def _keep_one_owner(self, plant_guard: guard.Guard) -> None:
        ownership, state = self._commands.ownership, plant_guard.state
        # Under power, no other sender ever takes over.
        ownership.patience = FAST_PATIENCE if state is PlantState.OFF else math.inf
        if plant_guard.armed and state is not PlantState.ACTIVE and (rivalry := self.rivalry()):
            self.stop(f"not armed, as {rivalry}")
        elif plant_guard.armed and ownership.contested and (rivalry := self._commands.rivalry()):
            self.trip("second_publisher", rivalry)

    def publish_sample(
        self,
        sequence: int,
        stamp: tuple[int, int],
        measured: float,
        position: float,
        voltage: float,
        waited: float = 0.0,
    ) -> None:
        """Publish one sample. `position` is the truth where it is known; only `watcher` sees it."""
        plant_guard, (sec, nanosec) = self.guard, stamp
        assert plant_guard is not None
        if self.settings_due:
            self.announce_settings(sec + nanosec / 1e9)
        if self.watcher is not None:
            self.watcher(sec + nanosec / 1e9, measured, position, voltage, self._share.commanded)
        base = self._share.base_voltage(voltage, not plant_guard.state)
        data = MEASUREMENT.pack(
            sec, nanosec, self._signature,
            sequence, plant_guard.state, self.lockstep, measured, voltage, base,
        )  # fmt: skip
        self.timing.sent(sequence, waited)
        self._send_measurement(data)

    def answered(self, sequence: int) -> None:
        """The owner has answered the sample with this number."""

    def _on_command(self, data: bytes) -> None:
        sec, nanosec, frame, sequence, _, saturated, voltage, share, age, _ = COMMAND.unpack(data)
        plant_guard, answers = self.guard, sec + nanosec / 1e9
        # An answer to no sample of ours cannot even claim the topic.
        if plant_guard is None or not plant_guard.has_sent(answers):
            self._commands.ownership.ignored += 1
        elif self._commands.admits(frame):
            plant_guard.command(voltage, answers, age, saturated)
            self.timing.answered(sequence)
            self._share.command(voltage, share)
            if self.lockstep:
                self.answered(sequence)


def _serve(action: Callable[[], str | None], _request: Any, response: Any) -> Any:
    refusal = action()
    response.success, response.message = refusal is None, refusal or "done"
    return response
