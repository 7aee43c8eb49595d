"""A kick or a move of the model itself, behind a drive with limits."""

import collections
import dataclasses
import math
import random
from typing import NamedTuple

import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.schema import DriveConfig
from powerctl_ros.control import Damper
from powerctl_ros.control.drive_model import LimitedDrive
from powerctl_ros.control.model import Array
from powerctl_ros.control.schedule import Schedule
from powerctl_ros.control.supervision.swing import SwingMeter

from ..tune import Trial
from .doubt import at_ends
from .family import Family
from .model import DriveModel

PERIODS = 10  # that a run lasts, after the kick or the move
_MOST_SAMPLES = 100  # in a period of the fastest mode; a faster sensor is simulated as averaged
_MOVE = 3.0  # of the largest push
_HELD = 1.5  # periods from a move's start to its end, at which the two stir the mode in step


class Run(NamedTuple):
    """Over `periods` since the kick or the move: the modes' `swing`, and what the pushes did."""

    periods: Array
    swing: Array
    command: Array
    push: Array
    travel: Array
    reading: Array


def followed(drive: DriveConfig, period: float) -> float:
    """The largest input that the drive can reach in half a `period`."""
    return min(drive.command_max or math.inf, (drive.slew or math.inf) * period / 2)


def tightest(told: DriveConfig, seen: DriveModel) -> DriveConfig:
    """The drive's limits, whether the damper knows them or not."""
    pairs = {"slew": (told.slew, seen.slew), "command_max": (told.command_max, seen.command_max)}
    limits = {name: min(filter(None, pair), default=0.0) for name, pair in pairs.items()}
    return DriveConfig(told.command, **limits)


def rehearse(family: Family, config: Config, error: Trial, damped: bool = True) -> Run:
    """The config's own model with `error`. A kick is as large as one full push could undo.

    The `hardest` move goes to the fastest speed that the drive reaches in half a period, if known.
    """
    block, machine = config.power_controller, family.machine
    model = Schedule(config).model(error.at).scaled(error.gain)
    period, weights, expected = math.tau / model.poles[0].imag, model.weights(), model.delay
    if error.ends and family.doubts:
        model = at_ends(model, family.doubts, family.delay_doubt, *error.ends)
    dt = max(1 / machine.sample_rate, math.tau / model.poles[-1].imag / _MOST_SAMPLES)
    noise, lag = machine.noise / math.sqrt(dt * machine.sample_rate), error.lag / 360 * period
    poles = [pole * error.frequency for pole in model.poles]
    model = dataclasses.replace(model, poles=poles).steady_as(model)
    # A machine that answers early is tried as a controller that expects more delay.
    told = {"power_controller.delay": expected - min(lag, 0.0), "estimator.swing_max": 0.0}
    damper = Damper(with_overrides(config, told | {"relay.shaper": "none"}))
    if error.at is not None:
        damper.schedule(error.at)
    steps, part = divmod((model.delay + max(lag, 0.0)) / dt, 1)
    line = collections.deque([0.0] * (int(steps) + 2), maxlen=int(steps) + 2)
    limits, zone = tightest(block.drive, machine.drive), machine.drive.dead_zone
    most = followed(limits, period)
    moves = error.scenario in ("move", "hardest")
    height = min(_MOVE * block.max_voltage, most) * moves
    if error.scenario == "hardest" and config.by_speed and most < math.inf:
        height = most
    size = min(block.max_voltage, most) / error.gain * (not moves)
    kick = [-1j * size * min(reach, model.reach()) for reach in model.reaches()]
    drive, plain = LimitedDrive(limits), LimitedDrive(limits)
    # The model is linear, so one step from a unit state and one from a unit input give every step.
    (kept, turns), (moved, stirs) = (
        (float(z), list(map(complex, q)))
        for z, q, _ in (model.advance(x, [x] * len(kick), [1 - x], dt) for x in (1.0, 0.0))
    )
    rests = list(map(complex, model.at_rest(1.0)))
    z, q, w, travel, draw, rows = 0.0, [0j] * len(kick), 0.0, 0.0, random.Random(0), []
    for n in range(-round((1 + 2 * moves) * period / dt), round(PERIODS * period / dt)):
        periods = n * dt / period
        q = [a + b for a, b in zip(q, kick, strict=True)] if n == 0 else q
        reading = z + sum(q).real + model.feedthrough * w + draw.gauss(0.0, noise)
        # With no slew to slow it, the move takes a quarter period to rise and to fall.
        edge = min(periods + _HELD + 0.25, -periods) * (math.inf if limits.slew else 4)
        command = height * min(edge, 1.0) if edge > 0 else 0.0
        drive.follow(damper.mix(n * dt, reading, command) if damped else command, dt)
        plain.follow(command, dt)
        line.append(drive.value - min(max(drive.value, -zone), zone))
        w = part * line[0] + (1 - part) * line[1]
        z, q = (
            kept * z + moved * w,
            [x * a + b * w for x, a, b in zip(q, turns, stirs, strict=True)],
        )
        modes = zip(weights, q, rests, strict=True)
        swing = sum(weight * abs(mode - rest * w) for weight, mode, rest in modes)
        travel += (drive.value - plain.value) * dt
        rows.append((periods, swing, plain.value, drive.value - plain.value, travel, reading))
    return Run(*np.array(rows).T)


def measured_swing(family: Family, config: Config, trial: Trial) -> float:
    """The largest swing that the supervisor would read in that trial, were nothing pushed."""
    run = rehearse(family, config, trial, damped=False)
    meter = SwingMeter(1.0)
    samples = zip(run.periods.tolist(), run.reading.tolist(), strict=True)
    return max(meter.swing for sample in samples if meter.add(*sample))
