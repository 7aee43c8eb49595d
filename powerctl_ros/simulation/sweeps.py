"""One simulated run of the rig for each value of some parameters."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from powerctl_ros.config import Config, ConfigError
from powerctl_ros.config.declaration import values
from powerctl_ros.config.loading import with_overrides
from powerctl_ros.config.writing import format_value
from powerctl_ros.control import ControlLoop
from powerctl_ros.safety.travel import check_reference

from .closed_loop import Simulation, duration_of, simulate

MOST_RUNS = 100


@dataclass(frozen=True)
class Case:
    """One run of a sweep: the swept parameters' `values`, and the whole `config` with them."""

    values: dict[str, object]
    config: Config

    @property
    def label(self) -> str:
        """The values as text."""
        shown = (v if isinstance(v, str) else format_value(v) for v in self.values.values())
        return ", ".join(shown)


def cases_of(config: Config, swept: Mapping[str, Iterable[object]]) -> list[Case]:
    """Every combination of the `swept` values. Raises `ConfigError` if any could not run."""
    lists = [list(items) for items in swept.values()]
    if not 0 < (count := math.prod(map(len, lists))) <= MOST_RUNS:
        raise ConfigError(f"the sweep has {count} runs; give from 1 to {MOST_RUNS}")
    cases = {}
    for combination in itertools.product(*lists):
        varied = with_overrides(config, dict(zip(swept, combination, strict=True)))
        check_reference(varied, "plant_sim")
        ControlLoop(varied)  # so that a mistake in the last run shows before the first
        checked = values(varied)
        if unknown := [name for name in swept if name not in checked]:
            raise ConfigError(f"{unknown[0]} changes no simulation; sweep another parameter")
        case = Case({name: checked[name] for name in swept}, varied)
        cases[case.label] = case
    return list(cases.values())


def run_cases(
    cases: Iterable[Case], progress: Callable[[float], None] = lambda _: None
) -> list[tuple[Case, Simulation]]:
    """Simulate each in turn. `progress` is told the seconds of rig time that are done."""
    runs, done = [], 0.0

    def tell(t: float) -> None:
        progress(done + t)

    for case in cases:
        runs.append((case, simulate(case.config, progress=tell)))
        done += duration_of(case.config)
    return runs


def sweep(config: Config, swept: Mapping[str, Iterable[object]]) -> dict[str, Simulation]:
    """As `powerctl simulate --sweep`. The runs are returned by their values, as text.

    >>> from powerctl_ros.config import load_config
    >>> config = load_config("paper", {"plant_sim.duration": 0.1})
    >>> list(sweep(config, {"power_controller.gain": [1.4, 2.4]}))
    ['1.4', '2.4']
    """
    return {case.label: run for case, run in run_cases(cases_of(config, swept))}
