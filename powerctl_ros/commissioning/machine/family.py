"""The models from which a config is made: one, several at values of a schedule, or a rope's."""

import cmath
import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from powerctl_ros.config import ConfigError
from powerctl_ros.config.schema import ModelConfig
from powerctl_ros.control.model import Model
from powerctl_ros.control.prior import model_parameters

from .intervals import HalfWidths
from .model import MachineModel

ON_ROPE = "trolley speed (m/s)"  # the input of a crane that is known by its rope alone
_GRAVITY = 9.81
_FAINT = 0.05  # of the main mode's reach
_NEAR, _DRIFT = 1.5, 0.25  # of its frequency
_LAG = 1.1  # leak over the first mode's frequency, beyond which the rigid part is a lag
_SHORTEST, _LONGEST = 0.1, 300.0  # m of rope
_ROPES = [2.0**k for k in range(-3, 4)]  # of the length that was recorded


@dataclass(frozen=True)
class Family:
    """`machine` has the facts about the sensor. `table` has a model at each value of the schedule.

    `nominal` holds where no schedule is told, and `tried` are the values at which `tune` tries it.
    `half_widths` are relative, and in the order of the modes.
    """

    machine: MachineModel
    nominal: Model
    table: dict[float, Model] = field(default_factory=dict)
    tried: Sequence[float] = ()
    half_widths: Sequence[HalfWidths] = ()
    delay_half_width: float = 0.0

    @classmethod
    def of(cls, machine: MachineModel) -> "Family":
        """One model, without the modes that would mislead the damper.

        A faint mode beside or below the main one would be taken for the machine's period, and no
        push could tell it from its neighbour. An untested model may also have the drive's drift
        as a mode far below the largest, on a sensor of position.
        """
        model = machine.dynamics()
        input_gains = model.input_gains()
        # A sensor of position does not overstate the fast modes, so the largest is the main one.
        most = max(input_gains) if _integrates(model) else model.input_gain()
        main = model.poles[input_gains.index(most)].imag
        slowest = _DRIFT * main * (_integrates(model) and not machine.has_evidence)
        real = [
            k
            for k, pole in enumerate(model.poles)
            if pole.imag > _NEAR * main or (input_gains[k] > _FAINT * most and pole.imag > slowest)
        ]
        half_widths = [
            machine.half_widths()[k].relative(machine.model.frequencies[k]) for k in real
        ]
        half_widths *= machine.has_evidence
        return cls(machine, _only(model, real), {}, (), half_widths, machine.uncertainty.delay)

    @classmethod
    def on_rope(cls, machine: MachineModel | None, length: float) -> "Family":
        """A pendulum that was recorded on `length` metres of rope, or else an ideal one."""
        if not _SHORTEST <= length <= _LONGEST:
            raise ConfigError(
                f"--rope {length:g}: give the length in metres, from {_SHORTEST:g} to {_LONGEST:g}"
            )
        one = cls.of(machine or _ideal_crane(length))
        if sum(map(bool, one.nominal.weights())) > 1:
            raise ConfigError(
                "--rope scales one pendulum, and this model has several lasting modes; "
                "record it at two or more lengths, and give those with --at"
            )
        table = {length * share: _shortened(one.nominal, 1 / share) for share in _ROPES}
        return dataclasses.replace(one, table=table, tried=(length / 2, 2 * length))

    @classmethod
    def at(cls, machines: Sequence[MachineModel], places: Sequence[float]) -> "Family":
        """Each of the `machines` holds at its place. They keep the modes that all of them have."""
        if not len(machines) == len(places) == len(set(places)) > 1:
            raise ConfigError(
                f"{len(machines)} model(s) and {len(set(places))} different value(s) of --at; "
                "give two or more models, and one value for each"
            )
        ones = dict(sorted(zip(places, map(cls.of, machines), strict=True)))
        middle = list(ones.values())[len(ones) // 2]
        count = min(len(one.nominal.poles) for one in ones.values())
        kept = {at: _strongest(one.nominal, count) for at, one in ones.items()}
        table = {at: _only(one.nominal, kept[at]) for at, one in ones.items()}
        # Between a lag of the drive and none, a rigid part would pass through being an integrator.
        if not all(map(has_lag, table.values())):
            table = {at: _without_lag(model) for at, model in table.items()}
        table = {at: model.delayed(middle.nominal.delay) for at, model in table.items()}
        firsts = [model.residues[0] for model in table.values()]
        if any((first / firsts[0]).real <= 0 for first in firsts):
            raise ConfigError(
                "the models answer a push in opposite ways, so somewhere between them it does "
                "nothing; check their sensors' signs, or tune each side by itself"
            )
        each = (
            [one.half_widths[k] for k in kept[at]] for at, one in ones.items() if one.half_widths
        )
        half_widths = [
            HalfWidths(*map(max, zip(*alike, strict=True))) for alike in zip(*each, strict=True)
        ]
        nominal, late = list(table.values())[len(table) // 2], middle.delay_half_width
        return cls(middle.machine, nominal, table, list(table), half_widths, late)

    @property
    def integrates(self) -> bool:
        """Whether the reading is a position and the input its speed."""
        return _integrates(self.nominal)

    def overrides(self) -> dict[str, object]:
        """The parameters that say the same."""
        return model_parameters(self.nominal, self.table) | {"power_controller.friction_voltage": 0}


def _integrates(model: Model) -> bool:
    omega, size = model.poles[0].imag, abs(model.residues[0])
    return bool(model.leak < 0.02 * omega and abs(model.gain) > 0.1 * size)


def _ideal_crane(length: float) -> MachineModel:
    """Trolley speed in, and the rope's angle out: positive with the load ahead of the trolley."""
    hz = math.sqrt(_GRAVITY / length) / math.tau
    modes = ModelConfig((hz,), (0.002,), (-1 / length,), (0.0,))
    return MachineModel(modes, delay=0.1, noise=1e-3, sample_rate=50.0, input=ON_ROPE)


def _only(model: Model, kept: Sequence[int]) -> Model:
    poles, residues = [model.poles[k] for k in kept], [model.residues[k] for k in kept]
    return dataclasses.replace(model, poles=poles, residues=residues).steady_as(model)


def has_lag(model: Model) -> bool:
    """Whether the rigid part is only a lag of the drive, since it settles within a radian."""
    return bool(model.leak > _LAG * model.poles[0].imag)


def _without_lag(model: Model) -> Model:
    """As if that acted at once."""
    if not has_lag(model):
        return model
    direct = model.feedthrough + model.gain / model.leak
    return dataclasses.replace(model, gain=0.0, leak=0.0, feedthrough=direct)


def _strongest(model: Model, count: int) -> list[int]:
    return sorted(sorted(range(len(model.poles)), key=model.input_gains().__getitem__)[-count:])


def _shortened(model: Model, k: float) -> Model:
    """The pendulum on 1 / k of its rope. Any further mode belongs to the drive, and stays.

    Its frequency grows by sqrt(k), as does each rate. Against a distance, an angle grows by k.
    """
    (pole, *poles), (b, *residues), faster = model.poles, model.residues, math.sqrt(k)
    is_distance = abs(model.response(pole.imag / 10)) > 0.5 * abs(b) / pole.imag
    turns, lag = divmod(cmath.phase(b) + math.pi / 4, math.pi / 2)
    size = (1.0 if is_distance else k) * (faster if turns % 2 else 1.0)
    # What the residue is turned from an axis is a lag of the drive, which lasts as long as before.
    turned = size * b * cmath.exp(1j * (lag - math.pi / 4) * (min(faster, 1.5) - 1))
    new = Model(
        [pole * faster, *poles],
        [turned, *residues],
        model.gain * size,
        model.leak * faster,
        delay=model.delay,
    )
    return new.steady_as(model.scaled(size / faster))
