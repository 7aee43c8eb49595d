"""Real-time priority and CPU pinning."""

import os


def tune_scheduling(priority: int, cpus: list[int]) -> list[str]:
    """Apply both to this thread and those it starts. Returns a line for each that was refused."""
    refusals = []
    if cpus:
        try:
            os.sched_setaffinity(0, cpus)
        except (OSError, OverflowError):
            usable = ",".join(map(str, sorted(os.sched_getaffinity(0))))
            refusals.append(f"not pinned to CPU {','.join(map(str, cpus))}; choose from {usable}")
    if priority:
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
        except OSError:
            refusals.append(
                f"real-time priority {priority} is not permitted, so the normal one is used; add "
                f"'YOUR_USER - rtprio {priority}' to /etc/security/limits.conf and log in again"
            )
    return refusals
