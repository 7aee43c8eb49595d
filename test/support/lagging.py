"""A stiff rig behind a host whose commands and pushes are both late, in simulated time."""

import collections

import numpy as np

from powerctl_ros.commissioning.coil.model import RigModel
from powerctl_ros.commissioning.coil.trials import CoilCase
from powerctl_ros.config import load_config
from powerctl_ros.control import ControlLoop
from powerctl_ros.control.rig.push_share import PushShare
from powerctl_ros.control.signals import Drive
from powerctl_ros.simulation.plant import Plant

RIG = {
    "plant_sim.stiffness_scale": 3.0,
    "plant_sim.gain_scale": 1.2,
    "plant_sim.position_step": 0.0425 / 1023,  # the serial test rig's 10 bits
}
# What `identify` finds on that rig, with a prompt host.
MODEL = RigModel(28.282, 0.0049, 0.01971, 3.007, 0.0031, 0.0041, 3.3617, 0.1264, 1.5e-5)
_BATCH = 8  # samples, which USB delivers together


def residual(lag_ms, tuned=True, seed=0, seconds=8):
    """The amplitude in the last 2 s of `release`."""
    config = load_config(None, RIG | {"plant_sim.seed": seed})
    config = next(iter(CoilCase(MODEL).candidates(config))) if tuned else config
    plant, loop, share = Plant(config.plant_sim), ControlLoop(config), PushShare()
    regulator, voltage, lag = loop.regulator, plant.rest_voltage, round(lag_ms / 1e3 / plant.dt)
    commands, pushes, batch, positions = collections.deque(), collections.deque(), [], []
    for n in range(round(seconds / plant.dt)):
        batch.append((n * plant.dt, plant.measure(), voltage))
        if len(batch) == _BATCH:
            for t, y, coil in batch:
                regulator.step(t, y)
                base = share.base_voltage(coil, True)
                drive = Drive(True, base, coil, reference=regulator.reference)
                if (report := loop.observer.step(t, y, drive)) and (
                    push := loop.power_controller.step(report)
                ):
                    pushes.append((n + lag, push))
            batch.clear()
            commands.append((n + lag, regulator.voltage, regulator.push))
        while pushes and pushes[0][0] <= n:
            regulator.hold.receive(pushes.popleft()[1])
        while commands and commands[0][0] <= n:
            _, voltage, part = commands.popleft()
            share.command(voltage, part)
        plant.advance(voltage)
        positions.append(plant.position)
    return np.ptp(positions[-round(2 / plant.dt) :]) / 2
