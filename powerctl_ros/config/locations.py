"""Where the shipped configs and message definitions are, in any kind of install."""

from pathlib import Path

PRESETS = ("default", "paper", "hardware")


def shipped(folder: str) -> Path:
    """The repository's top-level `folder`, or its installed copy."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "share" / folder
    return installed if installed.is_dir() else package.parent / folder


def find_config(name: str | Path) -> Path:
    """A path as given, or the shipped file for a bare `default`, `paper` or `hardware`.

    `config/default.yaml` and its like also mean the shipped file, where there is no such path.
    """
    path = Path(name).expanduser()
    preset = str(name).removesuffix(".yaml").removeprefix("config/")
    if preset in PRESETS and not path.is_file():
        return shipped("config") / f"{preset}.yaml"
    return path
