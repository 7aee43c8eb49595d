"""`model.yaml`. Format 1 holds a voice-coil rig, and format 3 any machine."""

from pathlib import Path
from typing import Any

from powerctl_ros.config import ConfigError
from powerctl_ros.config.declaration import brief, changed, declarations, values
from powerctl_ros.config.migrations import migrate_model
from powerctl_ros.config.writing import format_value
from powerctl_ros.config.yaml_text import read_yaml

from .coil.model import RigModel
from .machine.model import MachineModel

_FORMATS: dict[str, type[RigModel] | type[MachineModel]] = {"1": RigModel, "3": MachineModel}


def rounded(value: Any, digits: int = 5) -> Any:
    """Numbers as they are written to a file."""
    if isinstance(value, tuple):
        return tuple(rounded(item, digits) for item in value)
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def format_model(model: RigModel | MachineModel) -> str:
    """The text of the file."""
    version, kind = (1, "rig") if isinstance(model, RigModel) else (3, "machine")
    lines = [f"# A {kind}, as found by `powerctl identify`. docs/method.md has the equations."]
    if isinstance(model, RigModel):
        lag, _, coupling = model.denominator
        lines += [f"# G~(s) = {model.numerator[0]:.6g} / ({lag:.6g} s^2 + 1 s + {coupling:.6g})"]
    lines += [f"format_version: {version}"]
    for name, value in values(model).items():
        declaration = declarations(type(model))[name]
        unit = f" [{declaration.unit}]" if declaration.unit else ""
        text = format_value(value if name == "wrap" else rounded(value, 6))
        lines.append(f"{name}: {text}  # {declaration.meaning}{unit}")
    return "\n".join(lines) + "\n"


def load_model(path: Path) -> RigModel | MachineModel:
    """Read the file, or the one in the folder `path`. Raises `ConfigError`."""
    path = path / "model.yaml" if path.is_dir() else path
    document = read_yaml(path)
    if "format_version" not in document:
        raise ConfigError(
            f"{path}: no format_version; give the model.yaml that 'powerctl identify' wrote"
        )
    version = str(document.pop("format_version")).removesuffix(".0")
    version, document = migrate_model(version, document)
    if (kind := _FORMATS.get(version)) is None:
        raise ConfigError(
            f"{path}: format_version = {brief(version)}, but this release reads 1 to 3; "
            "update powerctl_ros"
        )
    try:
        model = changed(kind(), document)
        if missing := [name for name in declarations(kind) if name not in document]:
            raise ConfigError(f"{', '.join(missing)} missing; run 'powerctl identify' again")
        if isinstance(model, MachineModel):
            model.check()
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
    return model
