"""`model.yaml`. Format 1 holds a voice-coil rig, and formats 2 and 3 any machine."""

from pathlib import Path
from typing import Any

from powerctl_ros.config import ConfigError
from powerctl_ros.config.declaration import brief, changed, declarations, values
from powerctl_ros.config.writing import format_value
from powerctl_ros.config.yaml_text import read_yaml

from .coil.model import RigModel
from .machine.model import ADDED_IN_FORMAT_3, MachineModel

_FORMATS: dict[str, type[RigModel] | type[MachineModel]] = {
    "1": RigModel,
    "2": MachineModel,
    "3": MachineModel,
}


def _names(version: str) -> list[str]:
    """The keys of a format."""
    names = declarations(_FORMATS[version])
    return [name for name in names if version == "3" or not name.startswith(ADDED_IN_FORMAT_3)]


def rounded(value: Any, digits: int = 5) -> Any:
    """Numbers as they are written to a file."""
    if isinstance(value, tuple):
        return tuple(rounded(item, digits) for item in value)
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def format_model(model: RigModel | MachineModel) -> str:
    """The text of the file, in the oldest format that holds it."""
    kind = "rig" if isinstance(model, RigModel) else "machine"
    lines = [
        f"# A {kind}, as found by `powerctl identify`. docs/commissioning.md has the equations."
    ]
    if isinstance(model, RigModel):
        lag, _, coupling = model.denominator
        lines += [f"# G~(s) = {model.numerator[0]:.6g} / ({lag:.6g} s^2 + 1 s + {coupling:.6g})"]
    version = "1" if isinstance(model, RigModel) else "3" if model.has_evidence else "2"
    lines += [f"format_version: {version}"]
    for name in _names(version):
        value, declaration = values(model)[name], declarations(type(model))[name]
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
    if (kind := _FORMATS.get(version)) is None:
        raise ConfigError(
            f"{path}: format_version = {brief(version)}, but this release reads 1 to 3; "
            "update powerctl_ros"
        )
    try:
        model = changed(kind(), document)
        if missing := [name for name in _names(version) if name not in document]:
            raise ConfigError(f"{', '.join(missing)} missing; run 'powerctl identify' again")
        if isinstance(model, MachineModel):
            model.check()
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
    return model
