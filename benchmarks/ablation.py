"""What each of the filter's events is worth, in the trouble that it is there for.

A cell has the mean swing of a run in hundredths of a standard kick, as the median and the worst of
four machines with five seeds each. The troubles are those of `harm`.
"""

import itertools
from pathlib import Path
from unittest import mock

import numpy as np

from powerctl_ros.control.machine import events
from support import harm

from .tables import in_parallel, table

SEEDS = range(9000, 9005)
TROUBLES = {
    events.spike: ("Brief false readings", harm.Glitches),
    events.knock: ("A kick", harm.Healthy),
    events.jump: ("The sensor jumps", harm.Jump),
    events.gusts: ("Gusts", harm.Gusts),
    events.force: ("A force at the resonance", harm.Resonance),
    events.frequency: ("Rope a third as long", harm.ShortRope),
    events.gain: ("Sign reversed", harm.Reversed),
    events.unit: ("Degrees for radians", harm.Degrees),
    events.as_before: ("Unannounced e-stop", harm.EStop),
    events.further_mode: ("A fan on the sensor", harm.Fan),
    events.afresh: ("No model", harm.NoModel),
}


def _swing(kind: type, without: object, name: str, seed: int) -> float:
    kept = {event: cost for event, cost in events.EVENTS.items() if event is not without}
    with mock.patch.dict(events.EVENTS, kept, clear=True):
        run = harm.run(name, kind, seed)
    return float(run.amplitude[run.between(0)].mean())


def _cell(kind: type, without: object) -> str:
    swings = in_parallel(_swing, itertools.product([kind], [without], harm.PLANTS, SEEDS))
    return f"{100 * np.median(swings):.1f}; {100 * max(swings):.1f}"


def measure(folder: Path) -> str:
    for name in harm.PLANTS:
        harm.standard_kick(name)  # identified once, for all the workers
    rows = []
    for event in events.EVENTS:
        label, kind = TROUBLES[event]
        rows.append((f"`{event.__name__}`", label, _cell(kind, None), _cell(kind, event)))
    return table(("Event", "Trouble", "With it", "Without it"), rows)
