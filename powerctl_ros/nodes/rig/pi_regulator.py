"""The `pi_regulator` node."""

import math
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from std_msgs.msg import Float64

from powerctl_ros.config import Config
from powerctl_ros.config.declaration import is_own_class
from powerctl_ros.control.containment import Failure
from powerctl_ros.control.rig.regulator import PiRegulator
from powerctl_ros.control.signals import Compensation
from powerctl_ros.msg import Barrier, Command
from powerctl_ros.safety.ownership import new_signature
from powerctl_ros.safety.travel import reference_refusal, travel_of

from ..runtime.base import ERROR, OK, WARN, PowerctlNode, SequenceCounter, Status
from ..runtime.packed import COMMAND, Sample
from ..runtime.qos import LATEST
from ..startup.plan import PLANTS


class PiRegulatorNode(PowerctlNode):
    """measurement, compensation, reference -> command."""

    kind = "pi_regulator"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.regulator = PiRegulator(self.config)
        self._samples = SequenceCounter()
        self._saturated = 0
        self._withheld: tuple[int, bytes] | None = None
        self._barrier: Barrier | None = None
        self._send = self.sender(Command, "command")
        self._signature = new_signature("command").encode()
        self._input = self.take_samples(self._on_sample)
        self.take_signals("compensation", Compensation, self._on_compensation)
        # Until a plant tells its travel, that of either in the config is allowed.
        lows, highs = zip(*(travel_of(self.config, plant) for plant in PLANTS), strict=True)
        self._travel = min(lows), max(highs)
        if reference_refusal(self.regulator.reference, self._travel):
            self._travel = -math.inf, math.inf  # the plant is someone else's
        self._refusal: str | None = None  # why no commands are sent
        self._other_law: str | None = None
        self.follow_settings(self._on_settings)
        self.listen(Float64, "reference", self._on_reference)
        self.listen(Barrier, "lockstep/power_controller", self._on_barrier)
        self.add_on_set_parameters_callback(self._judge_reference)
        self._tell = self.sender(Float64, "reference_in_force", LATEST)
        self._tell(Float64(data=self.regulator.reference))

    def reconfigure(self) -> None:
        self.regulator.configure(self.config)
        self._refusal = self._other_law or reference_refusal(self.regulator.reference, self._travel)
        self._tell(Float64(data=self.regulator.reference))

    def failure(self) -> Failure | None:
        return self.regulator.failure

    def status(self) -> Status:
        if self._refusal:
            return ERROR, f"no commands are sent, because {self._refusal}", {}
        if silence := self._input.silence():
            return WARN, silence, {}
        regulator = self.regulator
        saturated, self._saturated = self._saturated, 0
        found = {
            "reference_m": regulator.reference,
            "voltage_v": regulator.voltage,
            "saturated_samples": saturated,
            "lost_samples": self._samples.lost,
            "rejected_samples": regulator.gate.non_finite + regulator.gate.out_of_order,
            "late_compensations": regulator.hold.late,
            "limited_compensations": regulator.hold.limited,
        }
        return (WARN, "saturated", found) if saturated else (OK, "regulating", found)

    def _on_sample(self, sample: Sample) -> None:
        if self._refusal:
            return
        regulator, hold = self.regulator, self.regulator.hold
        t, sequence = sample.time, sample.sequence
        if regulator.step(t, sample.position, not sample.state):
            command = COMMAND.pack(
                sample.sec, sample.nanosec, self._signature,
                sequence, hold.sequence, regulator.saturated,
                regulator.voltage, regulator.push, t - hold.heard_at, regulator.reference,
            )  # fmt: skip
            if sample.lockstep:
                if self._withheld:  # a bag that was recorded in lockstep does not wait
                    self._send(self._withheld[1])
                self._withheld = sequence, command
                self._release()
            else:
                self._send(command)
            self._saturated += regulator.saturated
        if self.settings_due:
            self.announce_settings(t)
        self._samples.see(sequence)

    def _on_compensation(self, compensation: Compensation) -> None:
        self.regulator.hold.receive(compensation)
        self._release()

    def _on_settings(self, node: str, config: Config) -> None:
        if node in PLANTS:
            self._travel = travel_of(config, node)
            self.reconfigure()
        elif node == "power_controller":
            self._other_law = _law_refusal(self.config, config)
            self.reconfigure()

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
        # Each command carries the reference, so this is no change of settings to announce.
        was_due = self.settings_due
        (result,) = self.set_parameters([Parameter("reference", value=message.data)])
        self.settings_due = was_due
        if not result.successful:
            self.get_logger().warning(
                f"refused {result.reason}; it stays {self.regulator.reference:g}",
                throttle_duration_sec=1.0,
            )

    def _judge_reference(self, parameters: list[Any]) -> SetParametersResult:
        asked = (p.value for p in parameters if p.name == "reference" and type(p.value) is float)
        refusal = next((reference_refusal(value, self._travel) for value in asked), None)
        return SetParametersResult(successful=not refusal, reason=refusal or "")


def _law_refusal(config: Config, announced: Config) -> str | None:
    """The `feedback` of a user's law runs in this node, so both nodes must know of that law."""
    ours, theirs = config.power_controller.law, announced.power_controller.law
    if ours == theirs or not (is_own_class(ours) or is_own_class(theirs)):
        return None
    return (
        f"power_controller runs the law {theirs}, and this node was started with {ours}; "
        "give both the same config"
    )
