"""An experiment's data, which is on disk while the machine still moves."""

import contextlib
import os
import tempfile
import threading
from pathlib import Path

from .experiment import Experiment
from .record import ROW, heading

_PERIOD = 0.1  # s between writes


class ExperimentFile:
    """A thread follows the experiment's rows, so a slow or full disk never holds up the experiment.

    After `close`, `path` has all the rows. If its folder could not take them, they are in the
    system's temporary folder instead, and `trouble` says why.
    """

    def __init__(self, path: Path, experiment: Experiment) -> None:
        self.path, self.trouble, self._experiment = path, "", experiment
        self._rows, self._written, self._failed = experiment.rows, 0, False
        self._file = path.open("wb", buffering=0)
        self._append(f"{heading(*experiment.names)}\n")
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="experiment", daemon=True)
        self._thread.start()

    def __len__(self) -> int:
        return len(self._rows) // 3

    def close(self) -> None:
        """Write the whole record over the rows. Raises `OSError` if no folder takes them."""
        self._closing.set()
        self._thread.join()
        self._file.close()
        if not len(self):
            self.path.unlink(missing_ok=True)
            return
        data = self._experiment.record()
        try:
            data.save(self.path)
        except OSError as error:
            spare = Path(tempfile.gettempdir(), f"powerctl_experiment_{os.getpid()}.csv")
            try:
                data.save(spare)
            except OSError:
                kept = f"{error.strerror}, so it has only {self._written} of {len(self)} rows"
                raise OSError(error.errno, kept, str(self.path)) from None
            self.trouble = f"{self.path}: {error.strerror}, so the experiment is kept as {spare}"
            self.path = spare

    def _follow(self) -> None:
        last = False
        while not (last or self._failed):
            last, count = self._closing.wait(_PERIOD), len(self)
            new = self._rows[3 * self._written : 3 * count]
            rows = zip(new[::3], new[1::3], new[2::3], strict=True)
            self._append("".join(ROW % (t - self._rows[0], u, y) + "\n" for t, u, y in rows))
            self._written = self._written if self._failed else count

    def _append(self, text: str) -> None:
        """All of it or none, since a number that is cut off would read as another."""
        data, end = text.encode(), self._file.tell()
        with contextlib.suppress(OSError):
            if self._file.write(data) == len(data):
                return
        self._failed = True
        with contextlib.suppress(OSError):
            self._file.truncate(end)
