"""Kicks and moves of eight machines with limits, as `tune` leaves them, and of 40 draws.

A pair is the share of the undamped swing that is left after two and five periods. The targets are
20 % and 5 %, or 25 % and 8 % with an accelerometer, and to rest within a tenth of that swing of the
undamped place. The kick is repeated with 16 seeds; that cell has the number in time, and the median
at two periods.

Then `tune` is told limits that are a fifth off, for the worst of five seeds on each of three
gantries. A joystick move should leave 5 % at five periods, and rest within a quarter of a swing.

The gantry then drives ten legs of 50 m and is kicked. It should end within 200 mm, swing under 20
mm, and leave 5 % of the kick. Next it hoists at 0.4 m/s through a move, for the worst of five seeds
and a target of 3 %. Last, the arm is tuned at 0.2, 1.2 and 2.2 rad, and tried between those.
"""

import itertools
import statistics
from pathlib import Path

from powerctl_ros.commissioning.machine.family import Family
from powerctl_ros.commissioning.machine.trials import MachineCase, on_drive
from powerctl_ros.commissioning.tune import tune
from powerctl_ros.config import Config, load_config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.control import Damper
from powerctl_ros.simulation.machines import Gantry, Machine
from powerctl_ros.simulation.trial import KICK
from support import moves

from .tables import in_parallel, table, verdict

DRAWS, FIRST, KICKS = 40, 7000, 16
ELBOWS = (0.45, 0.7, 0.95, 1.45, 1.7, 1.95)  # between the poses at which the arm is tuned
Scores = list[moves.Score]


class _NoMargins(MachineCase):
    """The margins take most of the time of `tune`, and decide nothing."""

    swept = ()


def _tuned(plant: Machine, family: Family, told: bool = True) -> Config:
    base = moves.base_for(plant) if told else on_drive(load_config())
    return tune(_NoMargins(family, plant.limit), base).config


def _machine(name: str, seed: int) -> tuple[Scores, bool]:
    """Of a kick and a move, and whether both meet the target. A refusal gives no scores."""
    plant, move = moves.drawn(name, seed) if seed else moves.MACHINES[name]
    try:
        config = _tuned(plant, Family.of(moves.identified(plant, seed or 1)))
    except RunFailed:
        return [], False
    scores = [moves.score(plant, Damper(config), what, seed or 5) for what in (KICK, move)]
    return scores, all(score.meets(plant) for score in scores)


def _cells(scores: Scores) -> list[str]:
    return [f"{score.two:.1%}; {score.five:.1%}" for score in scores]


def _kicks(name: str) -> str:
    """With other noise, which decides how a kick begins."""
    plant, config = moves.MACHINES[name][0], moves.tuned(name)
    scores = [moves.score(plant, Damper(config), KICK, seed) for seed in range(1, KICKS + 1)]
    usual = statistics.median(score.two for score in scores)
    return f"{sum(score.meets(plant) for score in scores)}; {usual:.1%}"


def _eight() -> str:
    rows, names = [], list(moves.MACHINES)
    found = in_parallel(_machine, zip(names, itertools.repeat(0)))
    for name, (scores, good), kicks in zip(
        names, found, in_parallel(_kicks, zip(names)), strict=True
    ):
        off, messages = max(s.off for s in scores), max(s.messages for s in scores)
        place = f"{off:.1%}" if moves.MACHINES[name][0].command == "speed" else ""
        rows.append(
            (name, *_cells(scores), kicks, place, f"{messages:.1f}", verdict(good and off <= 0.1))
        )
    return table(
        ("Machine", "Kick", "Move", f"Of {KICKS} kicks", "Off its place", "Messages a period", ""),
        rows,
    )


def _draws() -> str:
    cases = list(zip(itertools.cycle(moves.MACHINES), range(FIRST, FIRST + DRAWS)))
    draws = in_parallel(_machine, cases)
    missed = [name for (name, _), (_, good) in zip(cases, draws, strict=True) if not good]
    worse = sum(any(max(score[:3]) > 1 for score in scores) for scores, _ in draws)
    placed = sum(bool(scores) and max(s.off for s in scores) <= 0.1 for scores, _ in draws)
    messages = statistics.fmean(score.messages for scores, _ in draws for score in scores)
    met = min(DRAWS - len(missed), placed) >= 0.9 * DRAWS and not worse
    return (
        f"Of {DRAWS} draws, {DRAWS - len(missed)} are damped in time, {placed} rest in place, "
        f"{sum(not scores for scores, _ in draws)} are refused and {worse} are made worse: "
        f"{verdict(met)}. They take {messages:.1f} messages a period. "
        f"Not in time: {'; '.join(missed) or 'none'}.\n"
    )


def _misled(slew: float, top_speed: float) -> tuple[str, ...]:
    """With limits that are told as these shares of the true ones."""
    scores = []
    for name in list(moves.MACHINES)[:3]:
        plant, move = moves.MACHINES[name]
        config = moves.told(name, slew, top_speed)
        scores += [moves.score(plant, Damper(config), move, FIRST + n) for n in range(5)]
    left, off = max(score.five for score in scores), max(score.off for score in scores)
    good = left <= 0.05 and off <= 0.25
    return f"{slew:g}", f"{top_speed:g}", f"{left:.1%}", f"{off:.0%}", verdict(good)


def _legs(sensor: str, told: bool, speed: float) -> tuple[str, ...]:
    plant = Gantry(sensor=sensor)
    config = _tuned(plant, Family.of(moves.identified(plant)), told)
    off, swing, kick = moves.legs(plant, config, speed)
    flags = "with the drive's" if told else "`--limit` alone"
    figures = f"{off * 1e3:.0f}", f"{swing * 1e3:.1f}", f"{kick:.1%}"
    good = off < 0.2 and swing < 0.02 and kick < 0.05
    return sensor, flags, f"{speed:g}", *figures, verdict(good)


def _hoist(sensor: str | None) -> tuple[str, ...]:
    plant = Gantry(sensor=sensor or "angle")
    config = _tuned(plant, Family.on_rope(moves.identified(plant) if sensor else None, plant.rope))
    left = [
        max(moves.hoisted(config, *ends, plant.sensor, seed) for seed in range(FIRST, FIRST + 5))
        for ends in ((7.0, 1.5), (1.5, 7.0))
    ]
    model = f"identified on 3 m, by the {sensor}" if sensor else "none"
    return model, *(f"{share:.1%}" for share in left), verdict(max(left) <= 0.03)


def _pose(elbow: float) -> tuple[str, ...]:
    scores = {sensor: moves.at_pose(sensor, elbow) for sensor in ("gyro", "accelerometer")}
    plants = {sensor: moves.MACHINES[f"arm, {sensor}"][0] for sensor in scores}
    good = all(score.meets(plants[sensor]) for sensor in scores for score in scores[sensor])
    return f"{elbow:g}", *_cells(scores["gyro"] + scores["accelerometer"]), verdict(good)


def measure(folder: Path) -> str:
    legs = itertools.product(("angle", "load"), (True, False), (0.6, 1.0))
    parts = [
        _eight(),
        _draws(),
        table(
            ("Slew, told over true", "Top speed", "Five periods", "Off its place", ""),
            in_parallel(_misled, itertools.product((0.8, 1.2), repeat=2)),
        ),
        table(
            ("Sensor", "Flags", "Speed (m/s)", "Off (mm)", "Swing (mm)", "Left of a kick", ""),
            in_parallel(_legs, legs),
        ),
        table(
            ("Model", "From 7 to 1.5 m", "From 1.5 to 7 m", ""),
            in_parallel(_hoist, zip((None, "angle", "load"))),
        ),
        table(
            ("Elbow (rad)", "Gyro, kick", "Gyro, move", "Accelerometer, kick", "Its move", ""),
            in_parallel(_pose, zip(ELBOWS)),
        ),
    ]
    return "\n".join(parts)
