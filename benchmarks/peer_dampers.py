"""What a user could write instead, for another machine. Each has the damper's limits."""

import collections
import math
from collections.abc import Callable

import control
import numpy as np

from powerctl_ros.config import Config
from powerctl_ros.control.machine.drive_model import LimitedDrive
from powerctl_ros.control.machine.shaping import Shaper, shaper_for
from powerctl_ros.control.prior import prior_model
from powerctl_ros.simulation.trial import Mix


class _Limited:
    """The peers keep the command and the sum within the drive's limits, which they know exactly."""

    def __init__(self, config: Config) -> None:
        drive = config.power_controller.drive
        self.base, self._total, self._time = LimitedDrive(drive), LimitedDrive(drive), 0.0

    def follow(self, t: float, command: float, push: float) -> float:
        seconds, self._time = max(t - self._time, 0.0), t
        return self._total.follow(self.base.follow(command, seconds) + push, seconds)


def _zeroed(samples: float) -> Callable[[float], float]:
    """The reading less the sensor's zero, which is the mean of the first `samples`."""
    first: list[float] = []
    zero = 0.0

    def zeroed(reading: float) -> float:
        nonlocal zero
        if len(first) >= samples:
            return reading - zero
        first.append(reading)
        zero = sum(first) / len(first)
        return 0.0

    return zeroed


def feedback(config: Config, dt: float, gain: float, delay: float, smoothing: float) -> Mix:
    """push = gain * the reading, `delay` periods ago, low-passed over `smoothing` periods.

    A gain of 1 asks for the push that would undo the swing in half a period.
    """
    model, block = prior_model(config), config.power_controller
    samples, limit = math.tau / model.poles[0].imag / dt, block.max_voltage
    line = collections.deque([0.0], maxlen=round(delay * samples) + 1)
    drive, gain, zeroed = _Limited(config), gain / model.input_gain(), _zeroed(samples)

    def mix(t: float, reading: float, command: float) -> float:
        line.append(line[-1] + (zeroed(reading) - line[-1]) / (1 + smoothing * samples))
        return drive.follow(t, command, min(max(gain * line[0], -limit), limit))

    return mix


def shaping(config: Config, kind: str, then: Mix = lambda t, reading, command: command) -> Mix:
    """The command passes the drive's limits, a shaper of that `kind`, and `then` something else."""
    shaper = Shaper(shaper_for(prior_model(config), kind))
    drive = _Limited(config)

    def mix(t: float, reading: float, command: float) -> float:
        shaper.add(t, drive.follow(t, command, 0.0))
        return then(t, reading, shaper.at(t))

    return mix


def lqg(config: Config, dt: float, effort: float = 1.0, drift: float = 0.02) -> Mix:
    """On the damper's model, with a command at every sample. Its cost is the modes' amplitudes.

    `effort` scales the push's weight. `drift` is the process noise, in full pushes per radian.
    """
    model, block = prior_model(config), config.power_controller
    poles, residues, m = np.diag(model.poles), np.array(model.residues), len(model.poles)
    A = np.pad(np.block([[poles.real, -poles.imag], [poles.imag, poles.real]]), (1, 0))
    A[0, 0] = -model.leak
    B, C = np.r_[model.gain, residues.real, residues.imag], np.r_[1.0, [1.0] * m, [0.0] * m]
    plant = control.c2d(control.ss(A, B[:, None], C, 0), dt)
    A, B, main = plant.A, plant.B[:, 0], model.input_gain()
    # A mode that the sensor overstates counts only for the push that would cancel it.
    weights = np.diag([min(main / gain, 1.0) ** 2 for gain in model.input_gains()] * 2)
    K = control.dlqr(A[1:, 1:], B[1:, None], weights, 0.1 * effort * main**2)[0][0]
    limit, noise = block.max_voltage, 4 * block.quiet_amplitude
    Q = (drift * model.input_gain() * limit) ** 2 * dt * model.poles[0].imag * np.eye(len(A))
    L = control.dlqe(A, np.eye(len(A)), C[None], Q, noise**2)[0][:, 0]
    x, line = np.zeros(len(A)), [0.0] * (round(model.delay / dt) + 1)
    drive, zeroed = _Limited(config), _zeroed(math.tau / model.poles[0].imag / dt)

    def mix(t: float, reading: float, command: float) -> float:
        nonlocal x
        ahead, reading = x, zeroed(reading)
        for u in line[1:]:
            ahead = A @ ahead + B * u
        rest = model.at_rest(drive.base.value)
        push = float(-K @ (ahead[1:] - np.r_[np.real(rest), np.imag(rest)]))
        line[:] = [*line[1:], drive.follow(t, command, min(max(push, -limit), limit))]
        x = A @ x + B * line[0] + L * (reading - C @ x - model.feedthrough * line[0])
        return line[-1]

    return mix
