"""Files that are written whole, or not at all."""

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

_TRIAL_SIZE = 100_000  # bytes


@contextlib.contextmanager
def replacing(path: Path, make_room: Callable[[Path], object] | None = None) -> Iterator[Path]:
    """A draft to write, which then takes the place of `path`. An `OSError` names `path`.

    `make_room` may move the old file aside, once the new one is whole.
    """
    real = path.resolve()
    draft = real.with_name(f".{real.stem}.{os.getpid()}.part{real.suffix}")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())  # some file systems say only now that they are full
        if real.exists():
            shutil.copymode(real, draft)
        if make_room:
            make_room(real)
        draft.replace(real)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str, make_room: Callable[[Path], object] | None = None) -> None:
    """As UTF-8."""
    with replacing(path, make_room) as draft:
        draft.write_text(text, encoding="utf-8")


def try_folder(folder: Path) -> None:
    """Make it, and raise an `OSError` that names it if it takes no file."""
    folder.mkdir(parents=True, exist_ok=True)
    trial = folder / f".trial.{os.getpid()}"
    try:
        with replacing(trial) as draft:
            draft.write_bytes(os.urandom(_TRIAL_SIZE))
        trial.unlink()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from None
