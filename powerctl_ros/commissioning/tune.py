"""From a model to a config, tried in simulation over the model's uncertainty."""

import abc
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from powerctl_ros.analysis.report import Chart, Report, Series
from powerctl_ros.config import Config
from powerctl_ros.config.failure import RunFailed
from powerctl_ros.config.writing import format_config
from powerctl_ros.control.model import Array
from powerctl_ros.simulation.trial import Run


class _Sweep(NamedTuple):
    """The values of one field of a trial, with its margin's `key` in `--json` and its words."""

    values: tuple[float, ...]
    key: str
    label: str
    form: str
    unit: str


_SWEEPS = {
    "gain": _Sweep(
        (0.4, 0.65, 1.0, 1.5, 2.2), "gain_margin", "Gain", "g", "times the model's gain"
    ),
    "lag": _Sweep(
        (-60.0, -30.0, 0.0, 30.0, 60.0), "phase_margin_deg", "Phase", "+g", "deg of extra lag"
    ),
    "frequency": _Sweep(
        (0.7, 0.85, 1.0, 1.15, 1.3), "frequency_margin", "Frequency", "g", "times the model's"
    ),
}
_FAILED = 5.0  # times what may be left


@dataclass(frozen=True)
class Trial:
    """How one simulated machine differs from the model. `lag` is degrees at the first mode.

    The others are factors. A `swept` trial only finds a margin, and may be coarser.
    """

    gain: float = 1.0
    lag: float = 0.0
    frequency: float = 1.0
    friction: float = 1.0
    scenario: str = "release"
    swept: bool = False
    at: float | None = None  # the schedule's value
    ends: tuple[int, int] | None = None  # of the model's intervals: the gain's, and the frequency's


class Case(abc.ABC):
    """What `tune` needs to know of one model."""

    swept: ClassVar[tuple[str, ...]]  # the fields of a trial along which margins are found
    damped: ClassVar[float]  # what a swept trial may leave
    unused: ClassVar[tuple[str, ...]] = ()  # nodes and parameters that mean nothing here
    shown: ClassVar[dict[str, Trial]]  # the trials that the report plots, by what happens in them
    subject: str  # such as "a rig that rings at 2.6 Hz"

    @abc.abstractmethod
    def candidates(self, base: Config) -> Iterable[Config]:
        """`base` with all that depends on the model replaced, the boldest first."""

    @abc.abstractmethod
    def corners(self) -> list[Trial]:
        """The model itself, and then the trials around it that a config must pass."""

    @abc.abstractmethod
    def run(self, config: Config, trial: Trial, damped: bool = True) -> Run:
        """One closed-loop trial, whose time is in periods."""

    @abc.abstractmethod
    def left(self, config: Config, trial: Trial) -> float:
        """The ringing at the end of one trial, which runs in another process."""

    @abc.abstractmethod
    def passes(self, left: Sequence[float]) -> bool:
        """Whether the corners ended well enough."""

    @abc.abstractmethod
    def refusal(self, best: float) -> str:
        """Why no candidate passed. The best of them left `best` in its worst corner."""

    def cause(self, trial: Trial) -> str:
        """What makes that corner fail and how to mend it, if the refusal leaves that open."""
        return ""

    @abc.abstractmethod
    def describe(self, tuning: "Tuning") -> tuple[dict[str, Any], dict[str, str]]:
        """The figures of this kind of machine: one mapping for `--json`, and one for people."""

    @abc.abstractmethod
    def outcome(self, tuning: "Tuning") -> str:
        """The rest of a sentence that begins "In simulation,"."""

    def added(self, config: Config, run: Run) -> dict[str, Array]:
        """Further panels for the report of a `run`."""
        return {}


@dataclass(frozen=True)
class Tuning:
    """`left` is the ringing at the end of each trial."""

    case: Case
    config: Config
    left: dict[Trial, float]

    @functools.cached_property
    def runs(self) -> dict[str, tuple[Run, Run]]:
        """Each trial that the report shows, run with the damper and without it."""
        run = functools.partial(self.case.run, self.config)
        return {name: (run(trial), run(trial, False)) for name, trial in self.case.shown.items()}

    @property
    def corners(self) -> list[float]:
        """The ringing that was left on the model, and then at each corner of its uncertainty."""
        return [self.left[trial] for trial in self.case.corners()]

    def figures(self) -> dict[str, Any]:
        """The results, under the keys that `--json` prints."""
        margins = {_SWEEPS[name].key: self._margin(name) for name in self.case.swept}
        fraction = self.config.power_controller.damping_fraction
        return self.case.describe(self)[0] | {"damping_fraction": fraction} | margins

    def rows(self) -> dict[str, str]:
        """The results as labelled sentences, for people."""
        rows = self.case.describe(self)[1]
        for name in self.case.swept:
            (low, high), (_, _, label, form, unit) = self._margin(name), _SWEEPS[name]
            rows[f"{label} margin"] = f"damped from {low:{form}} to {high:{form}} {unit}"
        return rows

    def verdict(self) -> str:
        """What the user should know first. A config that fails its trials is never written."""
        return f"Ready for a careful first run. In simulation, {self.case.outcome(self)}."

    def text(self) -> str:
        """The text of `tuned.yaml`."""
        heading = [f"Written by `powerctl tune` for {self.case.subject}."]
        heading += [f"{label}: {text}" for label, text in self.rows().items()]
        return format_config(self.config, "\n".join(heading), unused=self.case.unused)

    def report(self) -> Report:
        """The page: each trial that is shown, and what the sweeps left."""
        charts = []
        for name, (ours, alone) in self.runs.items():
            command = {"your command": ours.command} if ours.command.any() else {}
            panels = {
                "Swing": {"damped": ours.swing, "undamped": alone.swing},
                "Input": {"sent": ours.sent} | command,
                **{label: {"": y} for label, y in self.case.added(self.config, ours).items()},
            }
            lines = {
                label: [Series.thinned(key or label, ours.time, y) for key, y in panel.items()]
                for label, panel in panels.items()
            }
            charts.append(Chart(f"Periods after a {name}", lines))
        charts += [self._sweep_chart(name) for name in self.case.swept]
        note = "These runs are simulated on the model."
        title = f"Tuned for {self.case.subject}"
        return Report(title, self.rows(), charts, [note], self.text(), self.verdict())

    def _sweep_chart(self, name: str) -> Chart:
        axis, _, label, _, unit = _SWEEPS[name]
        left = np.minimum([self.left[trial] / self.case.damped for trial in _sweep(name)], _FAILED)
        lines = [
            Series("left", np.array(axis), left, dots=True),
            Series("limit", np.array(axis), np.ones(len(axis))),
        ]
        caption = f"What is left when the {label.lower()} is off. A failed run is at {_FAILED:g}."
        return Chart(f"{label} ({unit})", {"Times the limit": lines}, caption=caption)

    def _margin(self, name: str) -> list[float]:
        """The range of that error, on either side of the model, over which trials are damped."""
        axis = _SWEEPS[name].values
        good = [self.left[trial] < self.case.damped for trial in _sweep(name)]
        low = high = len(axis) // 2
        while low > 0 and good[low - 1]:
            low -= 1
        while high + 1 < len(axis) and good[high + 1]:
            high += 1
        return [axis[low], axis[high]]


def tune(case: Case, base: Config, progress: Callable[[float], None] = lambda _: None) -> Tuning:
    """The first candidate that passes its corners. Raises `RunFailed` if there is none."""
    best, worst, counter = math.inf, Trial(), itertools.count(1)
    with ProcessPoolExecutor() as pool:

        def run(config: Config, trials: list[Trial]) -> dict[Trial, float]:
            trials, left = list(dict.fromkeys(trials)), {}
            results = pool.map(case.left, itertools.repeat(config), trials)
            for trial, result in zip(trials, results, strict=True):
                left[trial] = result
                progress(next(counter))
            return left

        for config in case.candidates(base):
            left = run(config, case.corners())
            if case.passes(list(left.values())):
                return Tuning(
                    case,
                    config,
                    left | run(config, [t for name in case.swept for t in _sweep(name)]),
                )
            if max(left.values()) <= best:
                best, worst = max(left.values()), max(left, key=left.__getitem__)
    raise RunFailed("; ".join(filter(None, (case.refusal(best), case.cause(worst)))))


def _sweep(name: str) -> list[Trial]:
    errors: list[dict[str, Any]] = [{name: value} for value in _SWEEPS[name].values]
    return [Trial(**error, swept=True) for error in errors]
