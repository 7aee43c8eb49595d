"""The `pi_regulator` node."""

from typing import Any

from std_msgs.msg import Float64

from powerctl_ros.config.declaration import declarations
from powerctl_ros.control.regulator import PiRegulator
from powerctl_ros.msg import Barrier, Command, Compensation, Measurement
from powerctl_ros.recordings.messages import read_compensation

from .base import BEST_EFFORT, OK, WARN, PowerctlNode, SequenceCounter, Status
from .packed import COMMAND, EMPTY_FRAME, LITTLE_ENDIAN, unpack_measurement


class PiRegulatorNode(PowerctlNode):
    """measurement, compensation, reference -> command."""

    kind = "pi_regulator"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.regulator = PiRegulator(self.config.pi_regulator)
        self._samples = SequenceCounter()
        self._saturated = 0
        self._withheld: tuple[int, bytes] | None = None
        self._barrier: Barrier | None = None
        self._send = self.sender(Command, "command")
        self._input = self.listen(Measurement, "measurement", self._on_measurement, raw=True)
        self.listen(Compensation, "compensation", self._on_compensation, BEST_EFFORT)
        self.listen(Float64, "reference", self._on_reference)
        self.listen(Barrier, "lockstep/power_controller", self._on_barrier)
        self.add_post_set_parameters_callback(self._on_parameters)

    def reconfigure(self) -> None:
        self.regulator.config = self.config.pi_regulator

    def status(self) -> Status:
        if self._samples.last < 0:
            return WARN, f"waiting for {self._input.topic_name}", {}
        regulator = self.regulator
        saturated, self._saturated = self._saturated, 0
        found = {
            "reference_m": regulator.reference,
            "voltage_v": regulator.voltage,
            "saturated_samples": saturated,
            "lost_samples": self._samples.lost,
            "rejected_samples": regulator.gate.non_finite + regulator.gate.out_of_order,
            "late_compensations": regulator.hold.late,
            "refused_compensations": regulator.hold.refused,
        }
        return (WARN, "saturated", found) if saturated else (OK, "regulating", found)

    def _on_measurement(self, data: bytes) -> None:
        _, sec, nanosec, _, sequence, state, lockstep, y, _, _ = unpack_measurement(data)
        regulator, hold, t = self.regulator, self.regulator.hold, sec + nanosec / 1e9
        if regulator.step(t, y, not state):
            command = COMMAND.pack(
                LITTLE_ENDIAN, sec, nanosec, EMPTY_FRAME,
                sequence, hold.sequence, regulator.saturated,
                regulator.voltage, regulator.compensation, t - hold.heard_at, regulator.reference,
            )  # fmt: skip
            if lockstep:
                self._withheld = sequence, command
                self._release()
            else:
                self._send(command)
            self._saturated += regulator.saturated
        if self.settings_due:
            self.announce_settings(sec, nanosec)
        self._samples.see(sequence)

    def _on_compensation(self, message: Compensation) -> None:
        self.regulator.hold.receive(read_compensation(message))
        self._release()

    def _on_barrier(self, message: Barrier) -> None:
        self._barrier = message
        self._release()

    def _release(self) -> None:
        """In lockstep, let the plant go on once the slow path has finished with this sample."""
        if self._withheld and (barrier := self._barrier):
            sequence, command = self._withheld
            if barrier.sample == sequence and barrier.sent <= self.regulator.hold.sequence:
                self._withheld = None
                self._send(command)

    def _on_reference(self, message: Float64) -> None:
        allowed = declarations(type(self.config.pi_regulator))["reference"]
        try:
            self.regulator.reference = allowed.check("reference", message.data)
        except ValueError as error:
            self.get_logger().warning(f"ignored {error}", throttle_duration_sec=5.0)

    def _on_parameters(self, parameters: list[Any]) -> None:
        # Even an unchanged value is a request: the topic may have moved the reference since.
        for parameter in parameters:
            if parameter.name == "reference":
                self.regulator.reference = parameter.value
