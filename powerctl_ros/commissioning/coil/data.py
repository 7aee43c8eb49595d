"""Voltage and position to identify from: out of a file, or from the simulated experiment."""

import array
import contextlib
import dataclasses
import math
from pathlib import Path

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.control.signals import PlantState
from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.names import METRES, VOLTS
from powerctl_ros.recordings.source import format_of, open_reader, read_pair
from powerctl_ros.recordings.table import TableOptions
from powerctl_ros.safety.guard import Fault
from powerctl_ros.simulation.guarded import GuardedPlant

from ..experiment_file import OnRow
from ..record import Record
from .experiment import Experiment
from .jitter import without_jitter

COLUMNS = "voltage (V)", "position (m)"


class ExperimentLog:
    """An `Experiment` that keeps what it saw and did."""

    def __init__(self, config: Config, on_row: OnRow | None = None) -> None:
        self.experiment, self._on_row = Experiment(config), on_row
        self._rows = array.array("d")

    def step(self, t: float, y: float, active: bool, coil_voltage: float = math.nan) -> float:
        """As `Experiment.step`. `coil_voltage` is the measurement's."""
        voltage = self.experiment.step(t, y, active)
        if active and not self.experiment.finished:
            self._rows.extend((t, voltage, coil_voltage, y))
            if self._on_row:
                self._on_row(t, voltage, y)
        return voltage

    @property
    def duration(self) -> float:
        """Seconds of rig time so far."""
        return self._rows[-4] - self._rows[0] if self._rows else 0.0

    def result(self, fault: Fault | None) -> Record:
        """The data, or `RunFailed` with the reason that there is none."""
        reason = f"fault {fault.cause}: {fault.detail}" if fault else self.experiment.failure
        if reason or not self.experiment.finished:
            raise RunFailed(f"the experiment stopped: {reason or 'it was interrupted'}")
        time, commands, coil, position = np.array(self._rows).reshape(-1, 4).T
        voltage = without_jitter(time, commands, coil)
        return Record(time - time[0], voltage, position, (), *COLUMNS)


def for_experiment(config: Config) -> Config:
    """The simulated rig starts on its stop, as a real one does, and runs in lockstep."""
    guard = dataclasses.replace(config.plant_sim.guard, compensator_timeout=1e9)
    rig = dataclasses.replace(
        config.plant_sim, scenario="lift_off", lockstep=True, duration=0.0, guard=guard
    )
    return dataclasses.replace(config, plant_sim=rig)


def simulated_experiment(
    config: Config, rig: GuardedPlant | None = None, on_row: OnRow | None = None
) -> Record:
    """The experiment on the simulated plant, without ROS."""
    rig, log = rig or GuardedPlant(for_experiment(config).plant_sim), ExperimentLog(config, on_row)
    while not (log.experiment.finished or rig.guard.fault):
        rig.guard.command(
            log.step(rig.time, rig.reading, rig.guard.state is PlantState.ACTIVE), rig.time
        )
        rig.advance()
    return log.result(rig.guard.fault)


def read_data(
    path: Path, position: str | None, voltage: str | None, unit: str | None, options: TableOptions
) -> Record:
    """From a bag or table. Our own bags, and columns called position and voltage, need no names."""
    space = ""
    if (bag := format_of(path) == "bag") and not (position and voltage):
        from powerctl_ros.recordings.run_bag import RunBag

        space = RunBag(path).names["measurement"].removesuffix("measurement")
    reader = open_reader(path, options)
    names = {
        "--voltage": voltage or (f"{space}command.voltage" if bag else "voltage"),
        "--position": position or (f"{space}measurement.position" if bag else "position"),
    }
    pair = read_pair(path, reader, names)
    y, volts = pair.output, pair.pushed * VOLTS.get(pair.input_unit.lower(), 1.0)
    unit = unit or y.unit.lower()
    if unit not in METRES and (unit or np.abs(y.values).max() > 0.5):
        raise RecordingError(
            f"{path}: the unit of {y.name!r} is unclear; give --position-unit m, cm, mm or um"
        )
    if bag and not voltage:
        # A plant of the user's own may leave the coil's voltage unknown.
        with contextlib.suppress(RecordingError):
            coil = read_pair(path, reader, names | {"--voltage": f"{space}measurement.voltage"})
            volts = without_jitter(y.times, volts, coil.pushed)
    return Record(y.times, volts, y.values * METRES.get(unit, 1.0), tuple(y.warnings))
