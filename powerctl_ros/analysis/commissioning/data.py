"""Voltage and position to identify from: out of a file, or from the simulated experiment."""

import array
import contextlib
import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.control.experiment import Experiment
from powerctl_ros.control.signals import PlantState
from powerctl_ros.recordings.errors import RecordingError
from powerctl_ros.recordings.signal import Signal
from powerctl_ros.recordings.source import is_bag, read_signal
from powerctl_ros.recordings.table import TableOptions
from powerctl_ros.safety.guard import Fault
from powerctl_ros.simulation.guarded import GuardedPlant

from ..metrics import Array
from .jitter import without_jitter

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "\u00b5m": 1e-6, "\u03bcm": 1e-6}


@dataclass(frozen=True)
class RigData:
    """`voltage[n]` is the command that answered `position[n]`, were every latency the same."""

    time: Array
    voltage: Array
    position: Array


class ExperimentLog:
    """An `Experiment` that keeps what it saw and did."""

    def __init__(self, config: Config) -> None:
        self.experiment = Experiment(config)
        self._rows = array.array("d")

    def step(self, t: float, y: float, active: bool, coil_voltage: float = math.nan) -> float:
        """As `Experiment.step`. `coil_voltage` is the measurement's."""
        voltage = self.experiment.step(t, y, active)
        if active and not self.experiment.finished:
            self._rows.extend((t, voltage, coil_voltage, y))
        return voltage

    @property
    def duration(self) -> float:
        """Seconds of rig time so far."""
        return self._rows[-4] - self._rows[0] if self._rows else 0.0

    def result(self, fault: Fault | None) -> RigData:
        """The data, or `RunFailed` with the reason that there is none."""
        reason = f"fault {fault.cause}: {fault.detail}" if fault else self.experiment.failure
        if reason or not self.experiment.finished:
            raise RunFailed(f"the experiment stopped: {reason or 'it was interrupted'}")
        time, commands, coil, position = np.array(self._rows).reshape(-1, 4).T
        return RigData(time - time[0], without_jitter(time, commands, coil), position)


def for_experiment(config: Config) -> Config:
    """The simulated rig starts on its stop, as a real one does, and runs in lockstep."""
    guard = dataclasses.replace(config.plant_sim.guard, compensator_timeout=1e9)
    rig = dataclasses.replace(
        config.plant_sim, scenario="lift_off", lockstep=True, duration=0.0, guard=guard
    )
    return dataclasses.replace(config, plant_sim=rig)


def simulated_experiment(config: Config, rig: GuardedPlant | None = None) -> RigData:
    """The experiment on the simulated plant, without ROS."""
    rig, log = rig or GuardedPlant(for_experiment(config).plant_sim), ExperimentLog(config)
    while not (log.experiment.finished or rig.guard.fault):
        rig.guard.command(
            log.step(rig.time, rig.reading, rig.guard.state is PlantState.ACTIVE), rig.time
        )
        rig.advance()
    return log.result(rig.guard.fault)


def read_data(
    path: Path, position: str | None, voltage: str | None, unit: str | None, options: TableOptions
) -> RigData:
    """From a bag or table. Our own bags, and columns called position and voltage, need no names."""
    space = ""
    if (bag := is_bag(path)) and not (position and voltage):
        from powerctl_ros.recordings.run_bag import RunBag

        space = RunBag(path).names["measurement"].removesuffix("measurement")
    y = read_signal(
        path,
        position or (f"{space}measurement.position" if bag else "position"),
        options,
        "--position",
    )
    u = read_signal(
        path, voltage or (f"{space}command.voltage" if bag else "voltage"), options, "--voltage"
    )
    unit = unit or y.unit or y.name.rpartition("_")[2]
    if unit not in _METRES and np.abs(y.values).max() > 0.5:
        raise RecordingError(
            f"{path}: the unit of {y.name!r} is unclear; give --position-unit m, cm, mm or um"
        )
    volts = _held(u, y)
    if bag and not voltage:
        # A plant of the user's own may leave the coil's voltage unknown.
        with contextlib.suppress(RecordingError):
            coil = read_signal(path, f"{space}measurement.voltage", options)
            volts = without_jitter(y.times, volts, _held(coil, y))
    return RigData(y.times, volts, y.values * _METRES.get(unit, 1.0))


def _held(voltage: Signal, position: Signal) -> Array:
    """In volts, at the times of `position`."""
    times = voltage.times + (voltage.start - position.start)
    latest = np.maximum(times.searchsorted(position.times + 1e-6, "right") - 1, 0)
    return voltage.values[latest] * (1e-3 if voltage.unit == "mV" else 1.0)
