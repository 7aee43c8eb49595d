"""Rate and sample-to-command latency, in constant memory."""

import time

import numpy as np

_BINS = 50_000  # of 1 us; the last one holds everything slower
_RING = 4096


class LoopTiming:
    """Call `sent` with each sample's number, and `answered` with each command's."""

    def __init__(self) -> None:
        self.samples = self.commands = 0
        self._sent_at = [0.0] * _RING
        self._latencies: list[float] = []
        self._histogram = np.zeros(_BINS, dtype=np.int64)
        self._since, self._samples_then = time.perf_counter(), 0

    def sent(self, sequence: int) -> None:
        """A sample is about to be published."""
        self.samples += 1
        self._sent_at[sequence % _RING] = time.perf_counter()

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
            f"latency_{name}_s": float(total.searchsorted(share * total[-1])) / 1e6
            if total[-1]
            else None
            for name, share in (("p50", 0.5), ("p99", 0.99), ("p999", 0.999))
        }

    def _fold(self) -> None:
        latencies, self._latencies = np.array(self._latencies), []
        self.commands += len(latencies)
        np.add.at(self._histogram, np.minimum(latencies * 1e6, _BINS - 1).astype(int), 1)
