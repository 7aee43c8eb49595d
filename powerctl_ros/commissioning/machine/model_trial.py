"""A machine's trial: a kick or a move of its own model, behind a drive with limits."""

import dataclasses
import math

from powerctl_ros.config import Config
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.schema import DriveConfig
from powerctl_ros.control import Damper
from powerctl_ros.control.machine.schedule import Schedule
from powerctl_ros.control.machine.supervision.swing import SwingMeter
from powerctl_ros.control.prior import prior_model
from powerctl_ros.simulation.modelled import ModelledMachine
from powerctl_ros.simulation.trial import KICK, Move, Run, run_trial, undamped

from ..tune import Trial
from .family import Family
from .intervals import at_ends
from .model import DriveModel

PERIODS = 10  # that a run lasts, after the kick or the move
_MOST_SAMPLES = 100  # in a period of the fastest mode; a faster sensor is simulated as averaged
_WAIT = 2  # periods before that, in which the damper starts
_MOVE = 3.0  # of the largest push
_HELD = 1.5  # periods from a move's start to its end, at which the two stir the mode in step


def followed(drive: DriveConfig, period: float) -> float:
    """The largest input that the drive can reach in half a `period`."""
    return min(drive.command_max or math.inf, (drive.slew or math.inf) * period / 2)


def tightest(told: DriveConfig, seen: DriveModel) -> DriveConfig:
    """The drive's limits, whether the damper knows them or not."""
    pairs = {"slew": (told.slew, seen.slew), "command_max": (told.command_max, seen.command_max)}
    limits = {name: min(filter(None, pair), default=0.0) for name, pair in pairs.items()}
    return DriveConfig(told.command, **limits)


def run_model(family: Family, config: Config, error: Trial, damped: bool = True) -> Run:
    """The config's own model with `error`. A kick is as large as one full push could undo.

    The `hardest` move goes to the fastest speed that the drive reaches in half a period, if known.
    """
    block, machine = config.power_controller, family.machine
    model = Schedule(block.schedule, prior_model(config)).model(error.at).scaled(error.gain)
    period, expected = math.tau / model.poles[0].imag, model.delay
    if error.ends and family.half_widths:
        model = at_ends(model, family.half_widths, family.delay_half_width, *error.ends)
    dt = max(1 / machine.sample_rate, math.tau / model.poles[-1].imag / _MOST_SAMPLES)
    noise, lag = machine.noise / math.sqrt(dt * machine.sample_rate), error.lag / 360 * period
    poles = [pole * error.frequency for pole in model.poles]
    model = dataclasses.replace(model, poles=poles).steady_as(model)
    # A machine that answers early is tried as a controller that expects more delay.
    told = {"power_controller.delay": expected - min(lag, 0.0), "estimator.swing_max": 0.0}
    damper = Damper(with_overrides(config, told | {"relay.shaper": "none"}))
    if error.at is not None:
        damper.schedule(error.at)
    limits = tightest(block.drive, machine.drive)
    most, move = followed(limits, period), KICK
    if error.scenario in ("move", "hardest"):
        is_fastest = error.scenario == "hardest" and config.by_speed and most < math.inf
        height = most if is_fastest else min(_MOVE * block.max_voltage, most)
        # With no slew to slow it, the move takes a quarter period to rise and to fall.
        move = Move(height, (_HELD + 0.25) * period, 1e-9 if limits.slew else period / 4)
    model = dataclasses.replace(model, delay=model.delay + max(lag, 0.0))
    kick = min(block.max_voltage, most) / error.gain
    plant = ModelledMachine(model, dt, noise, limits, machine.drive.dead_zone, kick)
    run = run_trial(
        plant, damper.mix if damped else undamped, move, _WAIT * period, PERIODS * period
    )
    return run._replace(time=run.time / period)


def measured_swing(family: Family, config: Config, trial: Trial) -> float:
    """The largest swing that the supervisor would read in that trial, were nothing pushed."""
    run = run_model(family, config, trial, damped=False)
    meter = SwingMeter(1.0)
    samples = zip(run.time.tolist(), run.reading.tolist(), strict=True)
    return max(meter.widest for sample in samples if meter.add(*sample))
