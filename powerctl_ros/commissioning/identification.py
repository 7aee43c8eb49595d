"""What `identify` finds, for any kind of machine."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from powerctl_ros.analysis.report import Chart, Report

from .coil.model import RigModel
from .machine.model import MachineModel
from .model_file import format_model

_Model = TypeVar("_Model", RigModel, MachineModel)


@dataclass(frozen=True)
class Identification(Generic[_Model]):
    """`figures` are under the keys that `--json` prints, and `rows` are the same for people."""

    model: _Model
    figures: dict[str, Any]
    rows: dict[str, str]
    warnings: list[str]
    title: str
    charts: list[Chart]
    verdict: str
    notes: list[str] = field(default_factory=list)

    def report(self) -> Report:
        """The page."""
        notes, text = self.warnings + self.notes, format_model(self.model)
        return Report(self.title, self.rows, self.charts, notes, text, self.verdict)
