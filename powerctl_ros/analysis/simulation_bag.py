"""A simulation written as the bag that the ROS graph would have left."""

import json

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.config.live import settings_of
from powerctl_ros.config.schema import CONTROLLERS
from powerctl_ros.control import ControlLoop, Output
from powerctl_ros.recordings.definitions import new_message, serialized
from powerctl_ros.recordings.messages import TOPIC_TYPES, fill
from powerctl_ros.recordings.recorder import Recorder
from powerctl_ros.safety.guard import Fault
from powerctl_ros.simulation.plant import GuardedPlant


class SimulationBag:
    """Pass `record` to `simulate` as `on_step`."""

    def __init__(self, recorder: Recorder, config: Config) -> None:
        self._recorder, self._config = recorder, config
        self._blank = {topic: new_message(kind) for topic, kind in TOPIC_TYPES.items()}
        self._base_voltage, self._estimate_due = config.pi_regulator.gravity_voltage, 0.0
        self._fault: Fault | None = None

    def record(self, rig: GuardedPlant, loop: ControlLoop, out: Output) -> None:
        """Write the messages of one sample."""
        now, count, guard = rig.stamp[0] * 10**9 + rig.stamp[1], rig.plant.count, rig.guard

        def write(topic: str, signal: object = None, **fields: object) -> None:
            message = self._blank[topic]
            message.header.stamp.sec, message.header.stamp.nanosec = rig.stamp
            vars(fill(message, signal, np.array) if signal else message).update(fields)
            self._recorder.write(topic, now, serialized(message))

        for node in ("plant_sim", *CONTROLLERS) if count == 0 else ():
            write("settings", node=node, parameters=json.dumps(settings_of(self._config, node)))
        voltages = {"voltage": guard.voltage, "base_voltage": self._base_voltage}
        write(
            "measurement", sequence=count, state=int(guard.state), position=rig.reading, **voltages
        )
        regulator, self._base_voltage = loop.regulator, out.voltage - out.compensation
        write(
            "command",
            sequence=count,
            compensation_sequence=regulator.hold.sequence,
            saturated=regulator.saturated,
            voltage=out.voltage,
            compensation=out.compensation,
            compensation_age=rig.time - regulator.hold.heard_at,
            reference=regulator.reference,
        )
        if rig.time >= self._estimate_due:
            self._estimate_due = rig.time + 1 / self._config.estimator.publish_rate
            write("estimate", out.estimate)
        fault, self._fault = None if self._fault else guard.fault, guard.fault
        news = {"extremum": out.extremum, "belief": out.belief, "compensation": out.scheduled}
        for topic, signal in (news | {"fault": fault}).items():
            if signal:
                write(topic, signal)
