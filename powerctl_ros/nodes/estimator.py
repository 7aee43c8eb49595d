"""The `estimator` node."""

import math
from typing import Any

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from powerctl_ros.control.observer import Observer
from powerctl_ros.msg import Barrier, Estimate, Extremum, Measurement
from powerctl_ros.recordings.messages import fill_estimate, fill_extremum
from powerctl_ros.safety.ownership import new_signature

from .base import (
    BEST_EFFORT,
    FAST_PATIENCE,
    OK,
    RELIABLE,
    WARN,
    PowerctlNode,
    SequenceCounter,
    Status,
)
from .inputs import Input
from .packed import MEASUREMENT


class EstimatorNode(PowerctlNode):
    """measurement -> extremum, estimate.

    With another `input` it also publishes `measurement`, so that the other nodes, recording and
    replay work as they do with our own plants.
    """

    kind = "estimator"

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.observer = Observer(self.config.estimator)
        self._samples = SequenceCounter()
        self._estimate, self._extremum = Estimate(), Extremum()
        self._extremum.header.frame_id = new_signature("extremum")
        self._estimate_sent = -math.inf
        self._estimate_period = 1 / self.config.estimator.publish_rate
        self._send_estimate = self.sender(Estimate, "estimate")
        self._send_extremum = self.sender(Extremum, "extremum")
        self._send_barrier = self.sender(Barrier, "lockstep/estimator")
        self._joints: list[str] = []
        source = self.config.estimator.input
        if source == "measurement":
            self._input = self.depend_on(
                Measurement, "measurement", self._on_measurement, RELIABLE, FAST_PATIENCE, raw=True
            )
            return
        self._send_measurement = self.sender(Measurement, "measurement")
        self._signature = new_signature("measurement").encode()
        # Best effort matches a publisher of either kind.
        if source == "joint_state":
            self._input = Input(
                self, JointState, "joint_states", self._on_joints, BEST_EFFORT, FAST_PATIENCE
            )
        else:
            self._input = Input(
                self, Float64, "position", self._on_float, BEST_EFFORT, FAST_PATIENCE
            )

    def reconfigure(self) -> None:
        self.observer.configure(self.config.estimator)
        self._estimate_period = 1 / self.config.estimator.publish_rate

    def status(self) -> Status:
        estimate, gate = self.observer.estimate, self.observer.gate
        if silence := self._input.silence():
            joint = self.config.estimator.joint
            others = f": no position of {joint!r} among {self._joints}" if self._joints else ""
            return WARN, silence + others, {}
        return (
            OK,
            "locked" if estimate.locked else "no oscillation",
            {
                "locked": estimate.locked,
                "frequency_hz": estimate.omega / math.tau,
                "amplitude_m": estimate.amplitude,
                "noise_m": estimate.noise,
                "lost_samples": self._samples.lost,
                "non_finite_samples": gate.non_finite,
                "out_of_order_samples": gate.out_of_order,
                "restarts": gate.restarts,
            },
        )

    def _on_measurement(self, data: bytes) -> None:
        sec, nanosec, frame, sequence, state, lockstep, y, voltage, base = MEASUREMENT.unpack(data)
        if not self._input.admits(frame):
            return
        if self.settings_due:
            self.announce_settings(sec, nanosec)
        observer, t = self.observer, sec + nanosec / 1e9
        self._samples.see(sequence)
        extremum = observer.step(t, y, not state, base, voltage)
        if extremum is not None:
            self._send_extremum(fill_extremum(self._extremum, extremum))
        if not 0.0 <= t - self._estimate_sent < self._estimate_period:
            self._estimate_sent = t
            self._send_estimate(fill_estimate(self._estimate, observer.estimate))
        if lockstep:
            self._send_barrier(Barrier(sample=sequence, sent=observer.sequence))

    def _on_joints(self, message: JointState) -> None:
        self._joints = message.name
        try:
            position = message.position[message.name.index(self.config.estimator.joint)]
        except (ValueError, IndexError):
            return
        self._joints, stamp = [], message.header.stamp
        stamped = stamp.sec * 10**9 + stamp.nanosec
        self._adopt(stamped or self.get_clock().now().nanoseconds, position)

    def _on_float(self, message: Float64) -> None:
        self._adopt(self.get_clock().now().nanoseconds, message.data)

    def _adopt(self, nanoseconds: int, position: float) -> None:
        sec, nanosec = divmod(nanoseconds, 10**9)
        sequence = (self._samples.last + 1) % 2**32
        data = MEASUREMENT.pack(
            sec,
            nanosec,
            self._signature,
            sequence,
            Measurement.ACTIVE,
            False,
            position,
            math.nan,
            math.nan,
        )
        self._send_measurement(data)
        self._on_measurement(data)
