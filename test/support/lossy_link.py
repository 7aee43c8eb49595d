"""`release` with the power controller behind a slow, lossy link, in simulated time."""

import collections
import random

import numpy as np

from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.runs.metrics import AmplitudeMeter
from powerctl_ros.simulation.plant import GuardedPlant

DELAY, LOSS = 0.04, 0.05  # s and share, in each direction


class _Direction:
    """Delays messages by a number of samples, and loses a share of them."""

    def __init__(self, name, samples):
        self._draw = random.Random(name).random
        self._line = collections.deque([None] * samples)

    def carry(self, message):
        self._line.append(None if message is None or self._draw() < LOSS else message)
        return self._line.popleft()


def release(seed, outage=0.0):
    """(residual, settling time, fault). No compensation arrives in the first `outage` seconds."""
    config = load_config(None, {"plant_sim.seed": seed})
    rig, loop = GuardedPlant(config.plant_sim), ControlLoop(config)
    plant, regulator = rig.plant, loop.regulator
    there, back = (_Direction(f"{way} {seed}", round(DELAY / plant.dt)) for way in "ab")
    positions, reports = [], []
    loop.link = reports.append
    for _ in range(round(plant.scenario.duration / plant.dt)):
        loop.step(rig.time, rig.reading)
        report = there.carry(reports.pop() if reports else None)
        compensation = back.carry(report and loop.power_controller.step(report))
        if compensation and rig.time >= outage:
            regulator.hold.receive(compensation)
        positions.append(plant.position)
        silence = rig.time - regulator.hold.heard_at
        rig.guard.command(regulator.voltage, rig.time, silence, regulator.saturated)
        rig.advance()
    meter, rows = AmplitudeMeter(10 * plant.dt), np.reshape(positions, (-1, 10))
    meter.feed(np.arange(1, len(rows) + 1) * 10 * plant.dt, rows.min(axis=1), rows.max(axis=1))
    return meter.residual, meter.settling_time(0.0), rig.guard.fault
