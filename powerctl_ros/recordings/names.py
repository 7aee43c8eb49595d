"""What a column's name says: its unit, and whether it is the time."""

import re

import numpy as np

from powerctl_ros.control.model import Array

from .cells import SECONDS
from .errors import RecordingError

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "\u00b5m": 1e-6, "\u03bcm": 1e-6}
METRES |= dict.fromkeys(("in", "inch", "inches"), 0.0254)
VOLTS = {"v": 1.0, "volts": 1.0, "mv": 1e-3, "kv": 1e3}
_OTHERS = ("rad", "deg", "g", "n", "nm", "a", "ma")
_TIME_NAME = re.compile(
    r"t|tout|x value|x axis|(?:.* )?"
    r"(?:time|timestamps?|times|datetime|stamp|elapsed|zeit|temps|tiempo|tempo|tijd)(?: .*)?"
    r"|t \w+|seconds?|secs?|millis|micros|ms"
)
_SLOWEST_STEP = 1.0  # s; times that are further apart are more likely in another unit


def words(name: str) -> list[str]:
    """`timeMs`, `TimeUS` and `time_ms` as two words each, in lower case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^t)(?=[A-Z])", " ", name)
    spaced = re.sub(r"(?i)^(time|timestamp)(s|ms|us|ns|sec)$", r"\1 \2", spaced)
    return [word for word in re.split(r"[ _./()\[\]-]+", spaced.lower()) if word]


def unit_in(name: str) -> str:
    """The unit with which a name such as `voltage_mV` or `positionMm` ends, if any."""
    *rest, last = words(name) or [""]
    # `_in` is as likely to mean input as inches.
    known = last != "in" and (last in METRES or last in VOLTS or last in _OTHERS)
    return {"v": "V", "mv": "mV", "kv": "kV"}.get(last, last) if rest and known else ""


def is_time(name: str, unit: str) -> bool:
    """Whether a column is called as a time would be."""
    return bool(_TIME_NAME.fullmatch(" ".join(words(name)))) or unit.lower() in SECONDS


def in_seconds(values: Array, name: str, unit: str, given: str | None, notes: list[str]) -> Array:
    """A time column in seconds. `given` is --time-unit. Raises `RecordingError` if in doubt."""
    for word in (given or "", unit.lower(), *words(name)[::-1]):
        if word in SECONDS:
            return values * SECONDS[word]
    known = values[np.isfinite(values)]
    steps = np.abs(np.diff(known[:10_000]))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        # A Unix time of this century. Time since boot may be as large, but its steps are not.
        if (
            len(known)
            and 1e9 < np.median(known[:99]) * scale < 4e9
            and step * scale <= _SLOWEST_STEP
        ):
            return values * scale
    if unit or (known == known.round()).all():
        raise RecordingError(
            f"the unit of the time column {name!r} is unclear; give --time-unit s, ms, us or ns"
        )
    if step > _SLOWEST_STEP:
        notes.append(
            f"{name!r} steps by {step:.3g}, which was taken as seconds; if not, give --time-unit"
        )
    return values


def partner(name: str, candidates: list[str]) -> int | None:
    """Of several time columns, the one that alone shares a word with `name`, such as `Run #2`."""
    own, others = set(words(name)), [set(words(candidate)) for candidate in candidates]
    shared = set.intersection(*others)
    matches = [index for index, other in enumerate(others) if own & (other - shared)]
    return matches[0] if len(matches) == 1 else None
