"""Signals from a file that may be a bag or a table."""

from pathlib import Path

from .errors import RecordingError
from .signal import Signal
from .table import Table, TableOptions

_BAG_STARTS = (b"\x89MCAP", b"SQLite format", b"#ROSBAG")


def is_bag(path: Path) -> bool:
    """Whether `path` is, or is meant to be, a bag."""
    if path.is_dir() or path.name == "metadata.yaml" or path.suffix in (".mcap", ".db3"):
        return True
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return file.read(16).startswith(_BAG_STARTS)
    except OSError as error:
        raise RecordingError(f"{path}: {error.strerror}; check the path") from None


def read_signal(
    path: Path, name: str | None, options: TableOptions, flag: str = "--signal"
) -> Signal:
    """One signal. `flag` is the option that a message about `name` tells the user to change."""
    if not is_bag(path):
        return Table(path, options).signal(name, flag)
    from .bag import Bag
    from .bag_fields import read_field

    try:
        return read_field(Bag(path), name)
    except RecordingError as error:
        raise RecordingError(str(error).replace("--signal", flag)) from None
