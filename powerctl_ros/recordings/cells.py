"""Numbers, dates and units as they are spelt in the cells of a table."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable

import dateutil.parser

from .errors import RecordingError

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(
        ("us", "\u00b5s", "\u03bcs", "usec", "micros", "microsecond", "microseconds"), 1e-6
    ),
    **dict.fromkeys(("ns", "nsec", "nanosec", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
_MISSING = {
    "",
    "-",
    "--",
    "?",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "-nan",
    "null",
    "none",
    "inf",
    "-inf",
    "+inf",
}
_NUMBER = re.compile(
    r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+|[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:[.,]\d*)?)"
    r"(?:[eE][+-]?\d+)?"
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})[T ,_]+"
    r"|(?P<worded>\d{1,2}[- ][A-Za-z]{3,9}[- ]\d{2,4}|[A-Za-z]{3,9} \d{1,2},? \d{4})[ ,]+)?"
    r"(?:(?P<hours>\d{1,3}):)?(?P<minutes>\d{1,2}):(?P<seconds>\d{2}(?:[.,:]\d+)?)"
    r" ?(?P<half>[AaPp][Mm])? ?(?:Z|UTC|(?P<zone>[+-]\d{2}):?(?P<zone_minutes>\d{2})?)?"
)
_ACCOUNTING = re.compile(r"\(( ?[\d.,][^()]*)\)|([\d.,].*)-")  # (0.1) and 0.1- are -0.1
_TIDY = str.maketrans({"\u2212": "-", "\u2019": "'"})


def clean(cell: str) -> str:
    """`cell` without padding, and with plain digits, signs and spaces."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_TIDY)
    cell = cell.strip().removeprefix("'")
    if cell[-1:] in (")", "-") and (match := _ACCOUNTING.fullmatch(cell)):
        digits = (match[1] or match[2]).strip()
        return f"-{digits}" if is_number(digits) else cell
    return cell


def is_missing(cell: str) -> bool:
    """Whether `cell` is one of the ways to write that there is no value."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_clock(cell: str) -> bool:
    """Whether `cell` is a time of day, with or without a date."""
    return _CLOCK.fullmatch(cell) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that `cells` show, or None if they could be read either way."""
    votes, doubtful = {".": 0, ",": 0}, set()
    for cell in filter(is_number, cells):
        if (position := max(cell.rfind("."), cell.rfind(","))) >= 0:
            mark = cell[position]
            if _THOUSANDS.fullmatch(cell):
                doubtful.add(mark)
            else:
                votes[mark if cell.count(mark) == 1 else ",."[mark == ","]] += 1
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    return None if "," in doubtful else "."


def parse_number(cell: str, decimal: str) -> float:
    """`cell` as a float. Raises `ValueError`, also for the wrong decimal mark."""
    other = "," if decimal == "." else "."
    if other in cell or " " in cell or "'" in cell:
        whole, mark, rest = cell.partition(decimal)
        if not re.fullmatch(r"[+-]?[1-9]\d{0,2}([., ']\d{3})+", whole):
            raise ValueError(cell)
        cell = re.sub(r"[., ']", "", whole) + mark + rest
    return float(cell.replace(",", "."))


def parse_clocks(cells: list[str]) -> list[float]:
    """Seconds for dates or times of day, and NaN for other cells."""
    matches = [_CLOCK.fullmatch(cell) for cell in cells]
    days = _day_numbers(list(dict.fromkeys(m["date"] or m["worded"] for m in matches if m)))
    times, last, carried = [], -math.inf, 0.0
    for match in matches:
        if match is None:
            times.append(math.nan)
            continue
        hours = int(match["hours"] or 0)
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "pm")
        time = (
            hours * 3600 + int(match["minutes"]) * 60 + float(re.sub("[,:]", ".", match["seconds"]))
        )
        if zone := match["zone"]:
            time -= int(zone) * 3600 + int(f"{zone[0]}{match['zone_minutes'] or 0}") * 60
        date = match["date"] or match["worded"]
        # Without a date the clock wraps: at midnight, or on the hour if it shows no hours.
        wrap = 86400 if match["hours"] else 3600
        if date is None and time < last - wrap / 2:
            carried += wrap
        last = time
        times.append(time + carried + days[date] * 86400)
    return times


def _day_numbers(dates: list[str | None]) -> dict[str | None, int]:
    if len(dates) <= 1:
        return dict.fromkeys(dates, 0)
    readings = []
    for day_first in (True, False):
        with contextlib.suppress(ValueError, OverflowError):
            days = [dateutil.parser.parse(date or "", dayfirst=day_first) for date in dates]
            readings.append([(day - days[0]).days for day in days])
    if not readings:
        raise RecordingError(f"cannot read the date {dates[-1]!r}; write dates as 2026-01-31")
    # 01/02 to 02/02 is a day or a month. A recording of an oscillation is the shorter.
    return dict(zip(dates, min(readings, key=lambda days: max(days) - min(days)), strict=True))
