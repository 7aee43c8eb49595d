"""An example machine as a node, and a user who streams commands to it through the relay."""

from geometry_msgs.msg import TwistStamped
from std_msgs.msg import Float64, Float64MultiArray

from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.writing import format_config
from powerctl_ros.msg import Measurement
from powerctl_ros.nodes.external.machine import MachineNode

from .machines import commissioned

WIRING = {
    "crane": ("joint_states.position.load", "TwistStamped", "linear.x", "cmd_vel"),
    "mast_accel": ("imu.linear_acceleration.x", "Float64MultiArray", "0", "commands"),
}


def wiring(name):
    keys = ("estimator.sensor", "relay.type", "relay.field", "relay.output_topic")
    return dict(zip(keys, WIRING[name], strict=True))


def write_config(name, folder):
    """The file of an example machine's damper, tuned with its drive's limits and wired."""
    config = with_overrides(commissioned(name)[2], wiring(name))
    (folder / "tuned.yaml").write_text(format_config(config, name))
    return folder / "tuned.yaml"


class Stack:
    """Writes `config`. Start the damper on it, and then `start` the machine."""

    def __init__(self, name, processes, probe, folder):
        self._name, self._processes, self._probe = name, processes, probe
        self.machine, self.config = commissioned(name)[0], write_config(name, folder)
        self.message = TwistStamped() if name == "crane" else Float64MultiArray(data=[0.0, 7.0])
        self.passed = probe.collect(type(self.message), WIRING[name][3])
        self._deflections = probe.collect(Float64, "deflection")
        self._commands = probe.node.create_publisher(type(self.message), "command_in", 10)
        probe.node.create_timer(0.05, lambda: self._commands.publish(self.message))
        self._period = round(self.machine.period / self.machine.dt)

    def start(self, speed):
        """In a process, at `speed` times real time; with None, as fast as the damper keeps up."""
        if speed is None:
            self._start_stepped()
        else:
            words = ("--namespace", self._probe.namespace, "--speed", speed)
            self._processes.powerctl("machine", self._name, *words)
        self._probe.wait_for(
            lambda: len(self._deflections) > self._period and self.passed, "the machine"
        )

    def _start_stepped(self):
        """Each measurement calls for a command, and the relay's answer for the next sample."""
        self.machine.reset()
        node, due = self._probe.add(MachineNode, self.machine, 1e-6), []

        def on_measurement(_):
            due.append(True)
            self._commands.publish(self.message)

        def on_command(_):
            if due:
                due.clear()
                node._step()

        self._probe.node.create_subscription(Measurement, "measurement", on_measurement, 10)
        self._probe.node.create_subscription(
            type(self.message), WIRING[self._name][3], on_command, 10
        )
        self._probe.node.create_timer(0.3, lambda: due.append(True))  # should a message be lost

    def left_after_a_kick(self, periods=7):
        self._probe.call("kick")
        start = len(self._deflections)
        self._probe.wait_for(
            lambda: len(self._deflections) > start + periods * self._period, "the ringing"
        )
        values = [message.data for message in self._deflections[start:]]
        return (max(last := values[-self._period :]) - min(last)) / (max(values) - min(values))

    def passes_unchanged(self):
        start = len(self.passed)
        self._probe.wait_for(
            lambda: self.passed[start:][-10:] == [self.message] * 10, "plain commands"
        )
