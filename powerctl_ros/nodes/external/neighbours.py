"""What the relay must know of the senders and controllers on either side of it."""

from collections.abc import Callable, Iterator

from action_msgs.msg import GoalStatus, GoalStatusArray

from powerctl_ros.config import Config
from powerctl_ros.config.schema import RelayConfig

from ..runtime.base import PowerctlNode
from ..runtime.qos import LATEST
from ..runtime.wiring import other_clock

_SPAN = 3.0  # s over which two clocks are compared
_PACES = 0.8, 1.25  # between which they are taken to be one
_SKEW = 0.5  # s; diff_drive_controller drops an older command


def unsafe_settings(whole: Config) -> Iterator[str]:
    """A sentence for each setting that is unsafe with a stock controller."""
    config = whole.relay
    if not whole.command:
        yield (
            "power_controller.drive.command is not set, so the relay cannot tell whether to leave "
            "zero or your last command when it ends; set it to speed, position or effort"
        )
    if config.is_speed and not 0 < config.timeout <= RelayConfig.timeout:
        yield (
            f"relay.timeout = {config.timeout:g}: the last speed of a dead sender is repeated for "
            f"more than {RelayConfig.timeout:g} s, which can defeat your controller's time-out; "
            "a stop is damped for relay.linger without that"
        )
    if config.type == "JointTrajectory" and not config.timeout:
        yield (
            "relay.timeout = 0: a repeat can replace a planned move just as that starts; "
            "use relay.type: adder, which damps planned moves too"
        )


def objection(node: PowerctlNode) -> str | None:
    """A sentence, if the node's clock stands, so that no shaper would move and no time-out end."""
    return other_clock(node) if node.get_parameter("use_sim_time").value else None


def follow_goals(node: PowerctlNode, output_topic: str, started: Callable[[], None]) -> None:
    """Call `started` when the trajectory controller behind `output_topic` takes an action goal."""

    def on_status(message: GoalStatusArray) -> None:
        running = GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING
        if any(goal.status in running for goal in message.status_list):
            started()

    controller = node.resolve_topic_name(output_topic).rpartition("/")[0]
    topic = f"{controller}/follow_joint_trajectory/_action/status"
    node.create_subscription(GoalStatusArray, topic, on_status, LATEST)


class Stamps:
    """Holds the stamps of the commands and the samples against the relay's clock."""

    def __init__(self) -> None:
        self.age, self._stamp, self._pace = 0.0, 0.0, 1.0
        self._first: tuple[float, float] | None = None

    def see_command(self, now: float, stamp: float) -> None:
        """A `stamp` of zero is none. Its `age` is that at its first coming.

        Nav2's velocity smoother repeats one stamp for a second and more.
        """
        if stamp != self._stamp:
            self.age, self._stamp = now - stamp if stamp else 0.0, stamp

    def see_sample(self, now: float, stamp: float | None) -> None:
        """Take the latest sample's `stamp`, or None while there are none."""
        if stamp is None or self._first is None or now < self._first[0] or stamp < self._first[1]:
            self._first, self._pace = None if stamp is None else (now, stamp), 1.0
        elif (span := now - self._first[0]) >= _SPAN:
            self._first, self._pace = (now, stamp), (stamp - self._first[1]) / span

    def mismatch(self) -> str | None:
        """A sentence, if either is on another clock."""
        remedy = "give every node the same use_sim_time"
        if abs(self.age) > _SKEW:
            side = "behind" if self.age > 0 else "ahead of"
            return (
                f"clocks differ: the commands' stamps are {side} the relay's clock; "
                f"{remedy}, and synchronise the computers"
            )
        if not _PACES[0] < self._pace < _PACES[1]:
            side = "slower" if self._pace < 1 else "faster"
            return f"clocks differ: the sensor's stamps run {side} than the relay's clock; {remedy}"
        return None
