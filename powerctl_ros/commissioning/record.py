"""What a model is identified from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from powerctl_ros.config.failure import RunFailed
from powerctl_ros.control.model import Array
from powerctl_ros.recordings.source import Pair


@dataclass(frozen=True)
class Record:
    """`input[n]` is held from `reading[n]` to the next. `wrap` is a turn that was unwrapped."""

    time: Array
    input: Array
    reading: Array
    warnings: tuple[str, ...] = ()
    input_name: str = "push"
    reading_name: str = "reading"
    wrap: float = 0.0

    @classmethod
    def of(cls, pair: Pair) -> "Record":
        """From two signals of a file."""
        read = pair.output
        names = pair.input_name, read.name
        return cls(read.times, pair.pushed, read.values, tuple(read.warnings), *names, read.wrap)

    def save(self, path: Path) -> None:
        """As a table that `powerctl identify` reads again."""
        rows = np.array([self.time, self.input, self.reading]).T
        heading = f"time (s),{self.input_name},{self.reading_name}"
        np.savetxt(path, rows, "%.9g", ",", header=heading, comments="")

    def evenly(self) -> tuple[float, Array, Array, Array]:
        """The step, and at each: the held input, the reading, and whether it is outside a gap."""
        t, u, y = self.time, self.input, self.reading
        steps = np.diff(t)
        whole = steps < 1.5 * np.median(steps)
        dt = float(steps[whole].mean())
        if t[-1] > 20 * dt * len(t):
            raise RunFailed("the record is mostly gaps; cut out the stretch in which it was pushed")
        grid = dt * np.arange(round(t[-1] / dt) + 2)
        area = np.interp(
            grid,
            np.append(t, t[-1] + 2 * dt),
            np.append(0, np.cumsum((u - u[0]) * np.append(steps, 2 * dt))),
        )
        grid = grid[:-1]
        known = steps[np.clip(t.searchsorted(grid + dt / 2) - 1, 0, len(steps) - 1)] < 3.5 * dt
        return dt, np.diff(area) / dt + u[0], np.interp(grid, t, y), known.astype(float)
