"""Eight machines with limits, commissioned as a user would, and then kicked and moved."""

import copy
import functools
import math
import random
from typing import NamedTuple

import numpy as np

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.commissioning.machine.identify import identify
from powerctl_ros.commissioning.machine.trials import machine_config, on_drive
from powerctl_ros.commissioning.record import Record
from powerctl_ros.config import load_config
from powerctl_ros.control import Damper

from .plants import Arm, Bridge, Gantry, Mast, Tank


class Move(NamedTuple):
    """A speed of `height` with a `ramp` at each end; with None, a position's smooth step."""

    height: float
    duration: float
    ramp: float | None = 1e-9

    def at(self, t):
        if self.ramp is not None:
            return self.height * max(0, min(1, t / self.ramp, (self.duration - t) / self.ramp))
        part = min(max(t / self.duration, 0), 1)
        return self.height * (2 * part**2 if part < 0.5 else 1 - 2 * (1 - part) ** 2)


KICK, JOYSTICK = Move(0.0, 0.0), Move(1.0, 4.0)
_NETWORK = {"delay": 0.06, "jitter": 0.04}
MACHINES = {
    "gantry, 3 m": (Gantry(), JOYSTICK),
    "gantry, 6 m": (Gantry(rope=6.0), JOYSTICK),
    "gantry, load's position": (Gantry(sensor="load"), JOYSTICK),
    "tank": (Tank(), Move(0.4, 2.0, 0.25)),
    "mast, gyro": (Mast(sensor="gyro", **_NETWORK), Move(0.6, 2.0, 0.4)),
    "mast, accelerometer": (Mast(**_NETWORK), Move(0.6, 2.0, 0.4)),
    "arm, gyro": (Arm(), Move(0.6, 0.8, None)),
    "arm, accelerometer": (Arm(sensor="accelerometer"), Move(0.6, 1.1, None)),
}


def detuned(plant, factor):
    """The same machine with frequencies that are `factor` times as high."""
    plant = copy.deepcopy(plant)
    if isinstance(plant, Gantry):
        plant.rope /= factor**2
    elif isinstance(plant, Arm):
        plant.stiffness = tuple(k * factor**2 for k in plant.stiffness)
    else:
        plant.modes = tuple((omega * factor, *rest) for omega, *rest in plant.modes)
    return plant


def drawn(name, seed):
    """(machine, move) with other frequencies, delay and drive. The move lasts as many periods."""
    (nominal, move), draw = MACHINES[name], random.Random(f"{name} {seed}").uniform
    plant = detuned(nominal, draw(0.8, 1.25))
    plant.delay *= draw(0.5, 1.5)
    if isinstance(plant, Arm):
        plant.elbow, plant.payload = draw(0.8, 1.6), draw(1.0, 2.0)
    else:
        plant.lag *= draw(0.7, 1.3)
        plant.top_acceleration *= draw(0.8, 1.25)
    return plant, move._replace(duration=move.duration * plant.period / nominal.period)


def identified(plant, seed=1):
    """Its model, from 60 periods of random pushes."""
    draw, rows, due = random.Random(seed).uniform, [], 0.0
    reading, period = plant.reset(seed), plant.period
    while plant.time < 60 * period:
        if plant.time >= due:
            push, due = draw(-1, 1) * plant.gentle, plant.time + period * draw(0.15, 0.7)
        rows.append((plant.time, push, reading))
        reading = plant.step(push)
    return identify(Record(*np.array(rows).T)).model


@functools.cache
def model_of(name):
    return identified(MACHINES[name][0])


def base_for(plant, hold="ramps"):
    """For ramps, `tune` is told of the drive; `alone` is with --limit alone."""
    if hold == "levels":
        return load_config(None, {"power_controller.hold": "levels"})
    if hold == "alone":
        return on_drive(load_config())
    return on_drive(load_config(), plant.command, plant.top_acceleration, plant.top_speed)


def config_for(plant, family, hold="ramps"):
    """The first that `tune` tries."""
    return machine_config(family, base_for(plant, hold), plant.limit, 0.74)


def tuned(name, hold="ramps"):
    return config_for(MACHINES[name][0], Family.of(model_of(name)), hold)


def told(name, slew, top_speed):
    """With the drive's limits told as these shares of the true ones."""
    plant = MACHINES[name][0]
    limits = slew * plant.top_acceleration, top_speed * plant.top_speed
    return on_drive(tuned(name), plant.command, *limits)


def undamped(t, reading, command):
    return command


class Outcome(NamedTuple):
    """The largest amplitude in each half period from the move's end, and where the drive rests."""

    swings: np.ndarray
    place: float


def outcome(plant, mix, move, periods=10, seed=5, wait=3):
    """`wait` periods of rest, the move or a kick, and `periods` more."""
    reading, period, swings = plant.reset(seed), plant.period, np.zeros(round(2 * periods))
    while (t := plant.time - wait * period) < move.duration + periods * period:
        if move is KICK and 0 <= t < plant.dt:
            plant.kick()
        reading = plant.step(mix(plant.time, reading, move.at(t)))
        if t >= move.duration:
            half = int(2 * (t - move.duration) / period)
            swings[half] = max(swings[half], plant.amplitude)
    return Outcome(swings, plant.position)


class Score(NamedTuple):
    """Shares of the undamped swing: left at two, five and ten periods, and the distance off."""

    two: float
    five: float
    ten: float
    off: float
    messages: float  # in each period in which it pushed

    def meets(self, plant):
        two, five = (0.25, 0.08) if getattr(plant, "sensor", "") == "accelerometer" else (0.2, 0.05)
        return self.two <= two and self.five <= five


def score(plant, damper, move, seed=5):
    times = []

    def mix(t, reading, command):
        before, total = damper.power_controller.sequence, damper.mix(t, reading, command)
        if damper.mixer.push:
            times.append(damper.power_controller.sequence - before)
        return total

    ours, alone = (outcome(plant, way, move, seed=seed) for way in (mix, undamped))
    shares = (ours.swings / alone.swings)[[4, 10, 19]]
    messages = sum(times) / max(len(times), 1) * plant.period / plant.dt
    return Score(*shares, abs(ours.place - alone.place) / alone.swings[4], messages)


def legs(plant, config, speed=1.0, ramp=1e-9, count=10):
    """Legs of 50 m, with four periods after each. (Metres off, swing, a kick's share at five.)"""
    leg, damper, places = Move(speed, 50 / speed, ramp), Damper(config), []
    cycle = leg.duration + 4 * plant.period
    for mix in (undamped, damper.mix):
        reading = plant.reset(5)
        while (t := plant.time - plant.period) < count * cycle + 4 * plant.period:
            command = leg.at(t % cycle) * (0 < t < count * cycle)
            reading = plant.step(mix(plant.time, reading, command))
        places.append(plant.position)
    swing, end = plant.amplitude, plant.time + 5 * plant.period
    plant.kick()
    size = plant.amplitude
    while plant.time < end:
        reading = plant.step(damper.mix(plant.time, reading, 0.0))
    return abs(places[1] - places[0]), swing, plant.amplitude / size


def hoisted(config, start, end, sensor="angle", seed=5):
    """The share that is left five periods after a move, through which the rope changes."""
    plant, damper, swings = Bridge(rope=start, sensor=sensor), Damper(config), []
    move = Move(1.0, abs(end - start) / 0.4)
    for mix in (undamped, damper.mix):
        reading = plant.reset(seed)
        while (t := plant.time - 10) < move.duration + 5 * math.tau * math.sqrt(end / 9.81):
            plant.target = end if t > 0 else start
            damper.schedule(plant.length)
            reading = plant.step(mix(plant.time, reading, move.at(t)))
        swings.append(plant.amplitude)
    return swings[1] / swings[0]


POSES = (0.2, 1.2, 2.2)


@functools.cache
def posed(sensor):
    """An arm's config, from a model at each of three angles of its elbow."""
    models = [identified(Arm(elbow=elbow, sensor=sensor)) for elbow in POSES]
    return config_for(Arm(), Family.at(models, POSES))


def at_pose(sensor, elbow):
    """The scores of a kick, and of a move that lasts as many periods as the standard one."""
    (nominal, move), arm = MACHINES[f"arm, {sensor}"], Arm(elbow=elbow, sensor=sensor)
    scores = []
    for what in (KICK, move._replace(duration=move.duration * arm.period / nominal.period)):
        damper = Damper(posed(sensor))
        damper.schedule(elbow)
        scores.append(score(arm, damper, what))
    return scores
