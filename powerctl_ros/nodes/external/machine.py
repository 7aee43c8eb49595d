"""An example machine, behind the standard messages of a robot."""

from typing import Any

from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import Trigger

from powerctl_ros.simulation.machine import Machine

from ..runtime.base import OK, PowerctlNode, Status

_START = 1_000_000_000  # ns; a stamp of 0 would mean none


class MachineNode(PowerctlNode):
    """cmd_vel (for a speed) or commands -> imu (for an accelerometer) or joint_states.

    `deflection` is the true ringing, for people. The service `kick` strikes the load.
    """

    kind = "machine"

    def __init__(self, machine: Machine, speed: float = 1.0, **options: Any) -> None:
        super().__init__(**options)
        self.machine, self._command = machine, 0.0
        self._is_imu = machine.sensor_unit == "m/s^2"
        self._message = Imu() if self._is_imu else JointState(name=["load"], position=[0.0])
        self._send = self.sender(type(self._message), "imu" if self._is_imu else "joint_states")
        self._send_deflection = self.sender(Float64, "deflection")
        if machine.command == "speed":
            self.listen(TwistStamped, "cmd_vel", lambda m: self._obey([m.twist.linear.x]))
        else:
            self.listen(Float64MultiArray, "commands", lambda m: self._obey(m.data))
        self.create_service(Trigger, "kick", self._on_kick)
        self.every(machine.dt / speed, self._step)

    def status(self) -> Status:
        return OK, "simulating", {"amplitude": self.machine.amplitude}

    def _obey(self, values: Any) -> None:
        self._command = float(values[0]) if len(values) else 0.0

    def _step(self) -> None:
        machine, message = self.machine, self._message
        reading = machine.step(self._command)
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(_START + round(machine.time * 1e9), 10**9)
        if self._is_imu:
            message.linear_acceleration.x = reading
        else:
            message.position[0] = reading
        self._send(message)
        self._send_deflection(Float64(data=float(machine.deflection)))

    def _on_kick(self, _request: Any, response: Any) -> Any:
        self.machine.excite()
        response.success = True
        return response
