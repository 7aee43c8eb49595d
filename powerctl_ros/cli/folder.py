"""The folder for a verb's files, which one job has at a time."""

import contextlib
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from powerctl_ros.config import ConfigError
from powerctl_ros.files.whole import try_folder


def results_folder(args: Namespace) -> Path:
    """Tried before the work, so that it cannot fail after, and ours until the verb ends."""
    folder: Path = args.out or Path("results") / args.verb
    try_folder(folder)
    args.at_end.enter_context(_locked(folder))
    return folder


def optional_folder(args: Namespace) -> Path | None:
    """The same, but None where --json without --out asks for figures only."""
    return None if args.json and args.out is None else results_folder(args)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lifts this lock however the process ends, so none is ever left behind."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with contextlib.ExitStack() as held:
        handle = os.open(folder, os.O_RDONLY)
        held.callback(os.close, handle)
        os.register_at_fork(after_in_child=held.close)  # a worker may outlive a killed job
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ConfigError(
                f"another powerctl is writing to {folder}; wait for it, or choose another --out"
            ) from None
        except OSError:
            pass  # a network file system may have no locks on folders
        yield
