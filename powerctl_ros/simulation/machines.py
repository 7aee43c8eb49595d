"""Machines whose drives have limits and whose sensors are late and noisy, in SI units.

`step(u)` holds the command for `dt` and returns the next reading. `swing` is the true amplitude.
"""

import abc
import collections
import math
import random
from typing import Any

import numpy as np

G = 9.81


def clip(value: float, most: float) -> float:
    return most if value > most else -most if value < -most else value


class Machine(abc.ABC):
    """`changes` replace attributes of the class."""

    dt: float  # s between samples, in each of which the equations are stepped `substeps` times
    substeps: int
    delay: float  # s of dead time on u
    limit: float  # largest push
    gentle: float  # largest push of an experiment
    top_speed = top_acceleration = lag = jitter = 0.0
    command = "speed"

    def __init__(self, **changes: Any) -> None:
        vars(self).update(changes)
        self.reset()

    def reset(self, seed: int = 0) -> float:
        self._noise, self._steps = random.Random(seed).gauss, 0
        self._line = collections.deque([0.0] * round(self.delay / self.dt))
        self._latency, self._held = random.Random(seed).uniform, 0.0
        self._sent: collections.deque[tuple[float, float]] = collections.deque()
        self.time = self.position = self.speed = 0.0
        self._rest()
        self.reading = self._sense()
        return self.reading

    def step(self, u: float) -> float:
        self._line.append(self._over_network(u) if self.jitter else u)
        u = self._line.popleft()
        for _ in range(self.substeps):
            self._advance(u, self.dt / self.substeps)
        self._steps += 1
        self.time = self._steps * self.dt
        self.reading = self._sense()
        return self.reading

    @abc.abstractmethod
    def _rest(self) -> None: ...

    @abc.abstractmethod
    def _advance(self, u: float, h: float) -> None: ...

    @abc.abstractmethod
    def _sense(self) -> float: ...

    def _over_network(self, u: float) -> float:
        """Every other command is taken, and is up to `jitter` seconds late."""
        if self._steps % 2 == 0:
            self._sent.append((self.time + self._latency(0, self.jitter) - self.dt / 2, u))
        while self._sent and self._sent[0][0] <= self.time:
            self._held = self._sent.popleft()[1]
        return self._held

    def _drive(self, u: float, h: float) -> float:
        """A speed drive with a lag and limits. Returns its acceleration."""
        wanted = (clip(u, self.top_speed) - self.speed) / self.lag
        self.acceleration = clip(wanted, self.top_acceleration)
        self.speed += h * self.acceleration
        self.position += h * self.speed
        return self.acceleration


class Gantry(Machine):
    """A load on a rope under a trolley. The reading is the rope's angle, or the load's position."""

    dt, substeps, delay, limit, gentle = 0.02, 4, 0.04, 0.3, 0.03
    top_speed, top_acceleration, lag = 1.0, 0.5, 0.1
    rope, sensor = 3.0, "angle"

    @property
    def period(self) -> float:
        return math.tau * math.sqrt(self.rope / G)

    @property
    def swing(self) -> float:
        return math.hypot(self._angle, self._rate * self.period / math.tau) * self.rope

    def kick(self, size: Any = 1.0) -> None:
        """Five degrees."""
        self._rate += size * 0.087 * math.tau / self.period

    def _rest(self) -> None:
        self._angle = 0.0
        self._rate: Any = 0.0  # complex, with a second axis

    def _advance(self, u: float, h: float) -> None:
        pull = G * math.sin(self._angle) + self._drive(u, h) * math.cos(self._angle)
        self._rate -= h * (pull / self.rope + 0.006 * math.tau / self.period * self._rate)
        self._angle += h * self._rate

    def _sense(self) -> float:
        if self.sensor == "load":
            return self.position + self.rope * math.sin(self._angle) + self._noise(0, 2e-3)
        return self._angle + self._noise(0, 1e-3)


class Bridge(Gantry):
    """A gantry with a second axis, whose command is `across`, and a hoist that goes to `target`."""

    length: float  # m of rope now
    _load: complex  # from under the trolley

    @property
    def swing(self) -> float:
        return math.hypot(abs(self._load), abs(self._rate) * self.period / math.tau)

    @property
    def reading_across(self) -> float:
        return math.asin(self._load.imag / self.length) + self._noise(0, 1e-3)

    @property
    def period(self) -> float:
        return math.tau * math.sqrt(self.length / G)

    def kick(self, size: Any = 1.0) -> None:
        """Five degrees. An imaginary `size` is across."""
        self._rate += size * 0.087 * math.sqrt(G * self.length)

    def circle(self) -> None:
        """Set the load circling at five degrees."""
        self._load = 0.087 * self.length + 0j
        self.kick(1j)

    def _rest(self) -> None:
        self._load = self._rate = 0j
        self.length = self.target = self.rope
        self.across = self._hoisting = 0.0
        self.beam = Gantry(lag=self.lag, delay=self.delay)  # only its drive is used

    def step(self, u: float) -> float:
        self.beam.step(self.across)
        return super().step(u)

    def _advance(self, u: float, h: float) -> None:
        load, rate, length, hoisting = self._load, self._rate, self.length, self._hoisting
        trolley = complex(self._drive(u, h), self.beam.acceleration)
        winch = clip((clip(self.target - length, 0.4) - hoisting) / 0.2, 0.5)
        depth = math.sqrt(max(length**2 - abs(load) ** 2, 0.01 * length**2))
        sinking = (length * hoisting - (load.conjugate() * rate).real) / depth
        pull = G * depth - (load.conjugate() * trolley).real + abs(rate) ** 2 + sinking**2
        pull -= length * winch + hoisting**2
        drag = 0.006 * math.tau / self.period
        self._rate -= h * (trolley + pull / length**2 * load + drag * rate)
        self._load += h * self._rate
        self._hoisting += h * winch
        self.length += h * self._hoisting

    def _sense(self) -> float:
        if self.sensor == "load":
            return self.position + self._load.real + self._noise(0, 2e-3)
        return math.asin(clip(self._load.real / self.length, 1)) + self._noise(0, 1e-3)


class Arm(Machine):
    """Two flexible joints under PD servos. u is the shoulder's set-point. The wrist has an IMU."""

    dt, substeps, delay, limit, gentle = 0.004, 8, 0.008, 0.02, 0.003
    command = "position"
    elbow, payload, stiffness, sensor = 1.2, 1.5, (900.0, 700.0), "gyro"
    _KP, _KD, _MOTOR = 6000.0, 90.0, 0.5

    @property
    def period(self) -> float:
        a, b, c, _ = self._inertia(self.elbow)
        springs = np.diag([1 / (1 / k + 1 / self._KP) for k in self.stiffness])
        slowest = np.linalg.eigvals(np.linalg.solve([[a, b], [b, c]], springs)).min()
        return float(math.tau / slowest**0.5)

    @property
    def swing(self) -> float:
        """What the ringing's energy would give in the shoulder's spring alone, at 1 m."""
        a, b, c, _ = self._inertia(self._link[1])
        v, w = (self._link_rate[i] - self._motor_rate[i] for i in (0, 1))
        strain = sum(self.stiffness[i] * (self._link[i] - self._motor[i]) ** 2 for i in (0, 1))
        return math.sqrt((a * v * v + 2 * b * v * w + c * w * w + strain) / self.stiffness[0])

    @property
    def shoulder(self) -> float:
        """What its motor's encoder reads."""
        return self._motor[0]

    def kick(self, size: Any = 1.0) -> None:
        self._link_rate[0] += 0.25 * size

    def _rest(self) -> None:
        self._link, self._motor = [0.0, self.elbow], [0.0, self.elbow]
        self._link_rate, self._motor_rate, self._turning = [0.0, 0.0], [0.0, 0.0], [0.0, 0.0]

    def _inertia(self, elbow: float) -> tuple[float, float, float, float]:
        upper, mixed, fore = ((m + self.payload) / 4 for m in (10 / 3, 1.0, 2 / 3))
        coupling = mixed * math.cos(elbow)
        return upper + fore + 2 * coupling, fore + coupling, fore, mixed * math.sin(elbow)

    def _advance(self, u: float, h: float) -> None:
        link, rate, motor, motor_rate = self._link, self._link_rate, self._motor, self._motor_rate
        a, b, c, swirl = self._inertia(link[1])
        shoulder = self.stiffness[0] * (motor[0] - link[0]) + 0.4 * (motor_rate[0] - rate[0])
        elbow = self.stiffness[1] * (motor[1] - link[1]) + 0.3 * (motor_rate[1] - rate[1])
        f = shoulder + swirl * (2 * rate[0] * rate[1] + rate[1] ** 2)
        g, det = elbow - swirl * rate[0] ** 2, a * c - b * b
        joints = (0, u, shoulder, c * f - b * g), (1, self.elbow, elbow, a * g - b * f)
        for i, wanted, spring, force in joints:
            torque = clip(self._KP * (wanted - motor[i]) - self._KD * motor_rate[i], 150)
            motor_rate[i] += h * (torque - spring) / self._MOTOR
            motor[i] += h * motor_rate[i]
            self._turning[i] = force / det
            rate[i] += h * self._turning[i]
            link[i] += h * rate[i]

    def _sense(self) -> float:
        if self.sensor == "gyro":
            return sum(self._link_rate) + self._noise(0.002, 0.002)
        elbow, (shoulder, _) = self._link[1], self._turning
        upper = shoulder * math.cos(elbow) + self._link_rate[0] ** 2 * math.sin(elbow)
        return (upper + sum(self._turning)) / 2 + self._noise(0.05, 0.03)


class Modal(Machine):
    """`modes` of (omega, damping ratio, participation) on a base that is driven by speed."""

    modes: tuple[tuple[float, float, float], ...]

    @property
    def period(self) -> float:
        return math.tau / self.modes[0][0]

    def _rest(self) -> None:
        self._bend, self._rate, self._top = [0.0, 0.0], [0.0, 0.0], 0.0

    def _advance(self, u: float, h: float) -> None:
        self._top = base = self._drive(u, h)
        for i, (omega, ratio, part) in enumerate(self.modes):
            own = -part * base - omega * (omega * self._bend[i] + 2 * ratio * self._rate[i])
            self._top += own
            self._rate[i] += h * own
            self._bend[i] += h * self._rate[i]

    def _amplitude(self, i: int) -> float:
        return math.hypot(self._bend[i], self._rate[i] / self.modes[i][0])


class Tank(Modal):
    """Two modes of slosh in 0.5 by 0.25 m, on a cart. The reading is the level at the wall."""

    dt, substeps, delay, limit, gentle = 0.01, 5, 0.02, 0.15, 0.02
    top_speed, top_acceleration, lag = 1.0, 2.0, 0.05
    modes = ((7.519, 0.005, 1.0), (13.597, 0.01, 1.0))
    _LEVELS = (1.168, 0.424)

    @property
    def swing(self) -> float:
        return math.hypot(*(level * self._amplitude(i) for i, level in enumerate(self._LEVELS)))

    def kick(self, size: Any = 1.0) -> None:
        self._rate[0] += 0.15 * size
        self._rate[1] += 0.03 * size

    def _sense(self) -> float:
        first, second = self._LEVELS
        return first * self._bend[0] + second * self._bend[1] + self._noise(0.25, 5e-4)


class MobileMast(Modal):
    """A tall mast on a mobile base, with an accelerometer or a gyro at its top."""

    dt, substeps, delay, limit, gentle = 0.01, 5, 0.09, 0.2, 0.05
    top_speed, top_acceleration, lag = 1.0, 1.5, 0.08
    modes, sensor = ((8.796, 0.01, 1.2), (55.42, 0.02, -0.25)), "accelerometer"

    @property
    def swing(self) -> float:
        return self._amplitude(0)

    def kick(self, size: Any = 1.0) -> None:
        self._rate[0] += 0.3 * size

    def _sense(self) -> float:
        noise = self._noise(0, 1 + 2 * abs(self.speed))
        if self.sensor == "gyro":
            return (1.4 * self._rate[0] + 4.8 * self._rate[1]) / 1.8 + 0.005 + 0.01 * noise
        return self._top - G * 1.4 * self._bend[0] / 1.8 + 0.1 + 0.15 * noise
