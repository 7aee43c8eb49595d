"""A two-axis crane that hoists, stepped through ROS topics as fast as its dampers keep up."""

from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.writing import format_config
from powerctl_ros.msg import Estimate
from powerctl_ros.recordings.messages import set_time
from powerctl_ros.simulation.machines import Bridge

from . import moves

AXES = ("linear_x", "linear_y")


def write_axes(folder, **changes):
    """The launch argument `axes`, for configs from `tune --rope 3` with no model."""
    config = moves.config_for(Bridge(), Family.on_rope(None, 3.0))
    for axis in "xy":
        wiring = {
            "estimator.sensor": f"joint_states.position.sway_{axis}",
            "estimator.schedule": "joint_states.position.hoist",
            "estimator.publish_rate": 100.0,
            "relay.type": "Twist",
            "relay.field": f"linear.{axis}",
            "relay.use_sim_time": True,
        }
        text = format_config(with_overrides(config, wiring | changes), axis)
        (folder / f"{axis}.yaml").write_text(text)
    return f"{folder / 'x.yaml'},{folder / 'y.yaml'}"


class SteppedBridge:
    """Each step waits for an estimate of both axes, and then for the relay's command."""

    def __init__(self, probe, rope, sign=1):
        """`sign` is that of the first axis's sensor."""
        self._sign = sign
        self._probe, self.plant, self.joints = probe, Bridge(rope=rope), 3
        self._clock = probe.node.create_publisher(Clock, "/clock", 10)
        self._states = probe.node.create_publisher(JointState, "joint_states", 10)
        self._commands = probe.publisher(Twist, "command_in")
        self.estimates = [probe.collect(Estimate, f"{axis}/estimate") for axis in AXES]
        self.sent, self._reading = probe.collect(Twist, "command_out"), self.plant.reset(1)

    def run(self, periods, x=0.0, y=0.0):
        """With the joystick held at that speed."""
        end = self.plant.time + periods * self.plant.period
        while self.plant.time < end:
            self._step(x, y)

    def _step(self, x, y):
        plant, clock, command = self.plant, Clock(), Twist()
        state = JointState(
            name=["sway_x", "sway_y", "hoist"][: self.joints],
            position=[self._sign * self._reading, plant.reading_across, plant.length][
                : self.joints
            ],
        )
        for stamp in (clock.clock, state.header.stamp):
            set_time(stamp, now := 1 + plant.time)
        self._clock.publish(clock)
        for estimates in self.estimates:
            estimates.clear()
        self._ask(self._states, state, lambda: all(self.estimates))
        command.linear.x, command.linear.y, command.angular.z = x, y, now
        self._ask(self._commands, command, lambda: self.sent and self.sent[-1].angular.z == now)
        plant.across = self.sent[-1].linear.y
        self._reading = plant.step(self.sent[-1].linear.x)

    def _ask(self, publisher, message, answered):
        """Again and again, as the nodes may not have found the topic yet."""
        publisher.publish(message)
        what = f"an answer on {publisher.topic_name}"
        self._probe.repeat_until(1.0, lambda: publisher.publish(message), answered, what)
