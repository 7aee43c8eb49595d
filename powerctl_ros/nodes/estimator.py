"""The `estimator` node."""

import math
from typing import Any

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from powerctl_ros.control.observer import Observer
from powerctl_ros.msg import Barrier, Estimate, Extremum, Measurement
from powerctl_ros.recordings.messages import fill_estimate, fill_extremum

from .base import BEST_EFFORT, OK, WARN, PowerctlNode, SequenceCounter, Status
from .packed import EMPTY_FRAME, LITTLE_ENDIAN, MEASUREMENT, unpack_measurement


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
        self._estimate_sent = -math.inf
        self._estimate_period = 1 / self.config.estimator.publish_rate
        self._send_estimate = self.sender(Estimate, "estimate")
        self._send_extremum = self.sender(Extremum, "extremum")
        self._send_barrier = self.sender(Barrier, "lockstep/estimator")
        self._joints: list[str] = []
        source = self.config.estimator.input
        if source == "measurement":
            self._input = self.listen(Measurement, "measurement", self._on_measurement, raw=True)
            return
        self._send_measurement = self.sender(Measurement, "measurement")
        # Best effort matches a publisher of either kind.
        if source == "joint_state":
            self._input = self.listen(JointState, "joint_states", self._on_joints, BEST_EFFORT)
        else:
            self._input = self.listen(Float64, "position", self._on_float, BEST_EFFORT)

    def reconfigure(self) -> None:
        self.observer.configure(self.config.estimator)
        self._estimate_period = 1 / self.config.estimator.publish_rate

    def status(self) -> Status:
        estimate, gate = self.observer.estimate, self.observer.gate
        if self._samples.last < 0:
            joint = self.config.estimator.joint
            others = f": no position of {joint!r} among {self._joints}" if self._joints else ""
            message = f"waiting for {self._input.topic_name}{others}"
            self.get_logger().info(message, throttle_duration_sec=10.0, skip_first=True)
            return WARN, message, {}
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
        _, sec, nanosec, _, sequence, state, lockstep, y, voltage, base = unpack_measurement(data)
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
        stamp = message.header.stamp
        stamped = stamp.sec * 10**9 + stamp.nanosec
        self._adopt(stamped or self.get_clock().now().nanoseconds, position)

    def _on_float(self, message: Float64, info: Any) -> None:
        # The time of sending has none of the transport's jitter, but is never simulated time.
        clock = self.get_clock()
        sent = 0 if clock.ros_time_is_active else info["source_timestamp"]
        self._adopt(sent or clock.now().nanoseconds, message.data)

    def _adopt(self, nanoseconds: int, position: float) -> None:
        head = (LITTLE_ENDIAN, *divmod(nanoseconds, 10**9), EMPTY_FRAME)
        sequence = (self._samples.last + 1) % 2**32
        data = MEASUREMENT.pack(
            *head, sequence, Measurement.ACTIVE, False, position, math.nan, math.nan
        )
        self._send_measurement(data)
        self._on_measurement(data)
