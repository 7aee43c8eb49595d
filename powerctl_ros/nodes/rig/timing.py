"""The pace of the samples, and their latency to the command, in constant memory."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

_EDGES = np.geomspace(1e-6, 1e4, 23_000)  # s, of the histogram's bins: a thousandth apart
_RING = 4096
_LONGEST_BACKLOG = 0.25  # s; beyond it the pace slips instead of racing to catch up


class Pacer:
    """Calls `take(waited)` for a sample every `period`, with the time since that was due."""

    def __init__(
        self,
        timer: Callable[[float, Callable[[], None]], Any],
        period: float,
        take: Callable[[float], None],
    ) -> None:
        self._take, self.overruns = take, 0
        started = timer(period, self._on_tick)
        self.due = time.monotonic() + started.time_until_next_call() / 1e9
        self._step = started.timer_period_ns / 1e9

    def _on_tick(self) -> None:
        # The timer skips what it has missed. More than one extra at once would make answers stale.
        for extra in (False, True):
            if (waited := time.monotonic() - self.due) < 0.0:
                return
            self.overruns += extra
            self.due += self._step * (1 + max(waited - _LONGEST_BACKLOG, 0.0) // self._step)
            self._take(waited)


class LoopTiming:
    """Call `sent` with each sample's number, and `answered` with each command's."""

    def __init__(self) -> None:
        self.samples = self.commands = 0
        self._sent_at = [0.0] * _RING
        self._latencies: list[float] = []
        self._histogram = np.zeros(len(_EDGES), dtype=np.int64)
        self._since, self._samples_then = time.perf_counter(), 0

    def sent(self, sequence: int, waited: float = 0.0) -> None:
        """A sample is about to be published. It has `waited` for this process to get to it."""
        self.samples += 1
        self._sent_at[sequence % _RING] = time.perf_counter() - waited

    def answered(self, sequence: int) -> None:
        """Its command has arrived."""
        self._latencies.append(time.perf_counter() - self._sent_at[sequence % _RING])

    def interval(self) -> dict[str, object]:
        """The figures since the last call."""
        now, latencies = time.perf_counter(), sorted(self._latencies)
        self._fold()
        found: dict[str, object] = {
            "rate_hz": (self.samples - self._samples_then) / (now - self._since)
        }
        self._since, self._samples_then = now, self.samples
        if latencies:
            found["latency_p50_s"] = latencies[len(latencies) // 2]
            found["latency_p99_s"] = latencies[len(latencies) * 99 // 100]
        return found

    def percentiles(self) -> dict[str, float | None]:
        """Latencies over the whole run."""
        self._fold()
        total = self._histogram.cumsum()
        return {
            f"latency_{name}_s": float(_EDGES[total.searchsorted(share * total[-1])])
            if total[-1]
            else None
            for name, share in (("p50", 0.5), ("p99", 0.99), ("p999", 0.999))
        }

    def _fold(self) -> None:
        latencies, self._latencies = np.array(self._latencies), []
        self.commands += len(latencies)
        np.add.at(self._histogram, _EDGES[:-1].searchsorted(latencies), 1)
