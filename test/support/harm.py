"""Faults that come after tuning, on machines of several kinds. `./run bench harm` has them all."""

import collections
import copy
import dataclasses
import functools
import math
import random

import numpy as np

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.commissioning.machine.guess import guessed_config
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.control import Damper, DamperState
from powerctl_ros.simulation.machines import Arm, G, Gantry, MobileMast, Tank, clip

from . import moves
from .machines import commissioned

PLANTS = {"gantry": Gantry, "arm": Arm, "tank": Tank, "mast": MobileMast}
EXAMPLES = ("crane",)
LATCHED = (DamperState.STOPPED, DamperState.REVERSED)
MACHINES = (*PLANTS, *EXAMPLES)
KICKED_AT = 3.0  # periods, and up to one more


@functools.cache
def tuned(name):
    """(machine, config)."""
    if name in EXAMPLES:
        return commissioned(name)[::2]
    plant = PLANTS[name]()
    return plant, moves.config_for(plant, Family.of(moves.identified(plant)))


def amplitude_of(plant):
    """A MuJoCo machine's `swing` is only its deflection."""
    return getattr(plant, "amplitude", plant.swing)


@functools.cache
def standard_kick(name):
    """(its amplitude, its size in the reading)."""
    plant, readings = tuned(name)[0], []
    plant.reset()
    plant.kick()
    for _ in range(round(1.1 * plant.period / plant.dt)):
        readings.append(plant.step(0.0))
    return amplitude_of(plant), float(np.ptp(readings) / 2)


@dataclasses.dataclass
class Run:
    """Over time: periods since the kick, amplitude in standard kicks, push in limits, and state."""

    periods: np.ndarray
    amplitude: np.ndarray
    push: np.ndarray
    states: list
    damper: Damper

    def between(self, start, end=math.inf):
        return (start <= self.periods) & (self.periods < end)

    def state_at(self, periods):
        return self.states[self.periods.searchsorted(periods)]

    @property
    def peak(self):
        return self.amplitude.max()

    @property
    def end(self):
        """The mean amplitude in the last two periods."""
        return self.amplitude[self.between(self.periods[-1] - 2)].mean()

    @property
    def ends_fed(self):
        """Whether it still pushes a swing of over a tenth of a kick, which does not fall."""
        if self.states[-1] in LATCHED:
            return False
        last = self.periods[-1]
        before = self.amplitude[self.between(last - 6, last - 4)].mean()
        return self.push[self.between(last - 6)].any() and self.end > max(0.1, 0.9 * before)


class Fault:
    """A healthy machine and one standard kick. `n` counts periods from that kick."""

    periods, kicks = 40, ((0.0, 1.0),)
    decided = 0.0  # from when a damper that has latched ends the run

    def __init__(self, name, draw):
        self.name, self.draw, (self.plant, self.config) = name, draw, tuned(name)
        self.samples = self.plant.period / self.plant.dt  # in a period
        self.prepare()

    def prepare(self):
        pass

    def sense(self, n, reading):
        return reading

    def drive(self, n, push):
        return push

    def shake(self, n):
        """A kick for this sample, as a share of the standard one."""
        return 0.0

    def edit(self, name, value):
        self.config = with_overrides(self.config, {name: value})


class Healthy(Fault):
    periods = 10


class QuarterLate(Fault):
    share = 0.25

    def prepare(self):
        self._line = collections.deque(maxlen=round(self.share * self.samples) + 1)

    def sense(self, n, reading):
        self._line.append(reading)
        return self._line[0]


class HalfLate(QuarterLate):
    share = 0.5


class Gain(Fault):
    def drive(self, n, push):
        return 4 * push


class Reversed(Fault):
    def sense(self, n, reading):
        return -reading


class ShortRope(Fault):
    """Any machine but the gantry is told frequencies that are too low by as much."""

    def prepare(self):
        if self.name == "gantry":
            self.plant = copy.copy(self.plant)
            self.plant.rope /= 3
        else:
            told = [hz / math.sqrt(3) for hz in self.config.power_controller.model.frequencies]
            self.edit("power_controller.model.frequencies", told)


class PapersLawLate(HalfLate):
    def prepare(self):
        super().prepare()
        self.edit("power_controller.law", "delayed")


class Degrees(Fault):
    def sense(self, n, reading):
        return math.degrees(reading)


class OtherAxis(Fault):
    """The sensor is on a twin that no push reaches. Only the twin is kicked."""

    kicks = ()

    def prepare(self):
        self._twin, self._kicked = copy.deepcopy(self.plant), False
        self._twin.reset(self.draw.randrange(1000))

    def sense(self, n, reading):
        if n >= 0 and not self._kicked:
            self._twin.kick()
            self._kicked = True
        return self._twin.step(0.0)


class EStop(Fault):
    periods = 35

    def drive(self, n, push):
        return 0.0 if 0 <= n < 12 else push


class DeadBand(Fault):
    def drive(self, n, push):
        return push if abs(push) > self.plant.limit / 6 else 0.0


class Lost(Fault):
    """From a period after the kick, for six; there is a second kick meanwhile."""

    periods, kicks = 16, ((0.0, 1.0), (4.0, 1.0))

    def sense(self, n, reading):
        return math.nan if 1 <= n < 7 else reading


class Frozen(Lost):
    def sense(self, n, reading):
        self._last = self._last if 1 <= n < 7 else reading
        return self._last


class Jump(Fault):
    """By 0.3 to 5 standard kicks."""

    periods, kicks = 12, ()

    def prepare(self):
        size = self.draw.choice([-1, 1]) * 0.3 * 17 ** self.draw.random()
        self.size = size * standard_kick(self.name)[1]

    def sense(self, n, reading):
        return reading + self.size * (n >= 0)


class KickAfterJump(Jump):
    periods, kicks = 14, ((8.0, 1.0),)


class Stuck(Jump):
    """At such a value, for one to six periods."""

    def prepare(self):
        super().prepare()
        self._until = self.draw.uniform(1, 6)

    def sense(self, n, reading):
        self._last = reading if n < 0 else self._last
        return self._last + self.size if 0 <= n < self._until else reading


class Tilt(Fault):
    """By 10 degrees in 3 s. A sensor that reads no angle drifts by two kicks in that time."""

    periods, kicks = 14, ()

    def sense(self, n, reading):
        sizes = {"gantry": math.radians(10), "mast": G * math.sin(math.radians(10))}
        size = sizes.get(self.name) or 2 * standard_kick(self.name)[1]
        return reading + size * min(max(n * self.plant.period / 3, 0), 1)


class Clipped(Fault):
    """At half a kick."""

    periods = 12

    def prepare(self):
        self._rest, self._most = self.plant.reset(), standard_kick(self.name)[1] / 2

    def sense(self, n, reading):
        return self._rest + clip(reading - self._rest, self._most)


class BitFlips(Fault):
    """One sample in 200 is off by half a kick, or by a hundred. The kick comes later."""

    periods, kicks = 22, ((12.0, 1.0),)

    def sense(self, n, reading):
        size = self.draw.choice([0.5, -100]) * standard_kick(self.name)[1]
        return reading + size * (self.draw.random() < 0.005)


class Glitches(Fault):
    """Once a period, one sample is off by a tenth of a kick, which is too little for an outlier."""

    periods, kicks = 12, ()

    def sense(self, n, reading):
        return reading + standard_kick(self.name)[1] / 10 * (self.draw.random() < 1 / self.samples)


class Fan(BitFlips):
    """A tone of half a kick on the sensor alone, at `ratio` times the first mode's frequency."""

    ratio = 9.7

    def sense(self, n, reading):
        return reading + standard_kick(self.name)[1] / 2 * math.sin(self.ratio * math.tau * n)


class FanBesideMode(Fan):
    ratio = 2.8  # the arm's second mode is at about 3


class NoModel(Fault):
    periods = 12

    def prepare(self):
        hertz = self.draw.choice([0.8, 1.25]) / self.plant.period
        self.config = guessed_config(moves.base_for(self.plant), hertz, self.plant.limit)


class DeadBandKickedTwice(DeadBand):
    periods, kicks = 70, ((0.0, 2.0), (60.0, 3.0))


class Knocks(Fault):
    """Seven, of 0.5 to 1.5 kicks either way, at any time in 25 periods. The run ends 15 later."""

    periods, decided = 40, math.inf

    def prepare(self):
        draw = self.draw
        sizes = [draw.choice([-1, 1]) * draw.uniform(0.5, 1.5) for _ in range(7)]
        self.kicks = sorted((draw.uniform(0, 25), size) for size in sizes)


class Gusts(Fault):
    """A white force, which alone would give a standard kick in 10 periods."""

    periods, kicks, decided = 50, (), math.inf

    def shake(self, n):
        return (n >= 0) * self.draw.gauss(0, 1 / math.sqrt(10 * self.samples))


class Resonance(Fault):
    """A sine at the first mode, which alone would give a standard kick in 5 periods."""

    periods, kicks, decided = 50, (), math.inf

    def shake(self, n):
        return (n >= 0) * math.sin(math.tau * n) * 2 / (5 * self.samples)


def run(name, kind, seed, damped=True):
    """The machine `name` through the fault `kind`."""
    draw = random.Random(f"{name} {kind.__name__} {seed}")
    fault, start = kind(name, draw), KICKED_AT + draw.random()
    plant, damper, period = fault.plant, Damper(fault.config), tuned(name)[0].period
    size, kicks, rows, states = standard_kick(name)[0], collections.deque(fault.kicks), [], []
    if plant is not tuned(name)[0]:
        size *= plant.rope / Gantry.rope  # the same angle, on another rope
    reading, every = plant.reset(seed), max(round(fault.samples / 20), 1)
    for step in range(round((start + fault.periods) * fault.samples)):
        n = plant.time / period - start
        if kicks and n >= kicks[0][0]:
            plant.kick(kicks.popleft()[1])
        if shake := fault.shake(n):
            plant.kick(shake)
        push = damper.step(plant.time, fault.sense(n, reading), 0.0) if damped else 0.0
        reading = plant.step(fault.drive(n, push))
        if step % every == 0:
            rows.append((n, amplitude_of(plant) / size, push / plant.limit))
            states.append(damper.state)
            # A period on, all that was pushed has been felt.
            if n > fault.decided and len(states) > 20 and states[-20] in LATCHED:
                break
    return Run(*np.array(rows).T, states, damper)
