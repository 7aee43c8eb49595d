"""A simulation written as the bag that the ROS graph would have left."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.config.live import settings_of
from powerctl_ros.config.schema import CONTROLLERS
from powerctl_ros.control import ControlLoop, Output
from powerctl_ros.control.regulator import PiRegulator
from powerctl_ros.recordings import messages
from powerctl_ros.recordings.definitions import new_message
from powerctl_ros.recordings.errors import RecordingError, incomplete
from powerctl_ros.recordings.writer import BagWriter
from powerctl_ros.simulation.guarded import GuardedPlant


class SimulationBag:
    """Pass `record` to `simulate` as `on_step`, and `close` afterwards.

    If writing fails, `warn` is told at once, the run goes on, and `close` raises `RecordingError`.
    """

    def __init__(
        self, path: Path, config: Config, warn: Callable[[list[str]], None] = lambda _: None
    ) -> None:
        self._writer, self._warn, self._failure = BagWriter(path), warn, ""
        self._config = config
        self._blank = {topic: new_message(kind) for topic, kind in messages.TOPIC_TYPES.items()}
        self._base_voltage = config.pi_regulator.gravity_voltage
        self._estimate_due = 0.0
        self._faulted = False

    def record(self, rig: GuardedPlant, loop: ControlLoop, out: Output) -> None:
        """Write the messages of one sample."""
        try:
            if not self._failure:
                self._write(rig, loop, out)
        except OSError as error:
            self._failure = incomplete(error)
            self._warn([f"{self._failure}; the run goes on unrecorded"])

    def _write(self, rig: GuardedPlant, loop: ControlLoop, out: Output) -> None:
        blank, write = self._blank, self._writer.write_message
        now = rig.stamp[0] * 10**9 + rig.stamp[1]
        sample = blank["measurement"]
        sample.header.stamp.sec, sample.header.stamp.nanosec = rig.stamp
        sample.sequence, sample.state = rig.plant.count, int(rig.guard.state)
        sample.position, sample.voltage = rig.reading, rig.guard.voltage
        sample.base_voltage, self._base_voltage = self._base_voltage, out.voltage - out.compensation
        for node in ("plant_sim", *CONTROLLERS) if rig.plant.count == 0 else ():
            settings = blank["settings"]
            settings.header, settings.node = sample.header, node
            settings.parameters = json.dumps(settings_of(self._config, node))
            write("settings", now, settings)
        write("measurement", now, sample)
        write("command", now, self._command(sample, loop.regulator))
        if rig.time >= self._estimate_due:
            self._estimate_due = rig.time + 1 / self._config.estimator.publish_rate
            write("estimate", now, messages.fill_estimate(blank["estimate"], out.estimate))
        if out.extremum:
            write("extremum", now, messages.fill_extremum(blank["extremum"], out.extremum))
        if out.belief:
            write("belief", now, messages.fill_belief(blank["belief"], out.belief, np.array))
        if out.scheduled:
            write(
                "compensation",
                now,
                messages.fill_compensation(blank["compensation"], out.scheduled),
            )
        if rig.guard.fault and not self._faulted:
            self._faulted = True
            write("fault", now, messages.fill_fault(blank["fault"], rig.guard.fault))

    def _command(self, sample: Any, regulator: PiRegulator) -> Any:
        command, hold = self._blank["command"], regulator.hold
        command.header, command.sequence = sample.header, sample.sequence
        command.compensation_sequence = hold.sequence
        command.compensation_age = regulator.gate.last - hold.heard_at
        command.saturated, command.reference = regulator.saturated, regulator.reference
        command.voltage, command.compensation = regulator.voltage, regulator.push
        return command

    def close(self) -> None:
        """Finish the bag."""
        try:
            self._writer.close()
        except OSError as error:
            self._failure = self._failure or incomplete(error)
        if self._failure:
            raise RecordingError(self._failure)
