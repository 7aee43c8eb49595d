"""Eight machines with limits, commissioned as a user would, and then kicked and moved."""

import cmath
import copy
import functools
import math
import random
from typing import NamedTuple

import numpy as np

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.commissioning.machine.guess import guessed_config
from powerctl_ros.commissioning.machine.identify import identify
from powerctl_ros.commissioning.machine.trials import machine_config, on_drive
from powerctl_ros.commissioning.record import Record
from powerctl_ros.config import load_config
from powerctl_ros.control import Damper
from powerctl_ros.simulation.machines import Arm, Bridge, Gantry, MobileMast, Tank
from powerctl_ros.simulation.trial import KICK, Move, run_trial, undamped

JOYSTICK = Move(1.0, 4.0)
_NETWORK = {"delay": 0.06, "jitter": 0.04}
MACHINES = {
    "gantry, 3 m": (Gantry(), JOYSTICK),
    "gantry, 6 m": (Gantry(rope=6.0), JOYSTICK),
    "gantry, load's position": (Gantry(sensor="load"), JOYSTICK),
    "tank": (Tank(), Move(0.4, 2.0, 0.25)),
    "mast, gyro": (MobileMast(sensor="gyro", **_NETWORK), Move(0.6, 2.0, 0.4)),
    "mast, accelerometer": (MobileMast(**_NETWORK), Move(0.6, 2.0, 0.4)),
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


def base_for(plant):
    """`tune` is told of the drive."""
    return on_drive(load_config(), plant.command, plant.top_acceleration, plant.top_speed)


def config_for(plant, family, base=None):
    """The first that `tune` tries."""
    return machine_config(family, base or base_for(plant), plant.limit, 0.74)


def tuned(name, base=None):
    return config_for(MACHINES[name][0], Family.of(model_of(name)), base)


def guessed(name, factor):
    """With no model, and a frequency that is `factor` times the true one."""
    plant = MACHINES[name][0]
    return guessed_config(base_for(plant), factor / plant.period, plant.limit)


def with_limit_alone(name):
    """`tune` is told nothing of the drive."""
    return tuned(name, on_drive(load_config()))


def told(name, slew, top_speed):
    """With the drive's limits told as these shares of the true ones."""
    plant = MACHINES[name][0]
    limits = slew * plant.top_acceleration, top_speed * plant.top_speed
    return on_drive(tuned(name), plant.command, *limits)


class Outcome(NamedTuple):
    """The largest amplitude in each half period from the move's end, and where the drive rests."""

    swings: np.ndarray
    place: float


def outcome(plant, mix, move, periods=10, seed=5, wait=3):
    """`wait` periods of rest, the move or a kick, and `periods` more."""
    plant.reset(seed)
    half = plant.period / 2
    run = run_trial(plant, mix, move, 2 * wait * half, 2 * periods * half)
    swings = [run.between(n * half, (n + 1) * half).swing.max() for n in range(round(2 * periods))]
    return Outcome(np.array(swings), plant.position)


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
    swing, end = plant.swing, plant.time + 5 * plant.period
    plant.kick()
    size = plant.swing
    while plant.time < end:
        reading = plant.step(damper.mix(plant.time, reading, 0.0))
    return abs(places[1] - places[0]), swing, plant.swing / size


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
        swings.append(plant.swing)
    return swings[1] / swings[0]


def turned(degrees, seed=0, join=True):
    """A kick on two axes whose sensor's frame is turned: (peak, what is left, the dampers)."""
    plant, dampers, swings = Bridge(), [Damper(tuned("gantry, 3 m")) for _ in "xy"], []
    if join:
        dampers[0].join(dampers[1])
    reading, turn = plant.reset(seed), cmath.rect(1, -math.radians(degrees))
    while plant.time < 40 * plant.period:
        if plant.time > 4 * plant.period and not swings:
            plant.kick(1 + 0.6j)
        seen = turn * complex(reading, plant.reading_across)
        u, plant.across = (
            d.mix(plant.time, y, 0.0) for d, y in zip(dampers, (seen.real, seen.imag), strict=True)
        )
        reading = plant.step(u)
        swings += [plant.swing] * (plant.swing > 0.1 or bool(swings))
    return max(swings) / swings[0], swings[-1] / swings[0], dampers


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
