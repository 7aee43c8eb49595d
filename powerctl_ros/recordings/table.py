"""Columns of a text table, as people and instruments save it."""

import contextlib
import dataclasses
import itertools
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from powerctl_ros.control.model import Array
from powerctl_ros.files.text import read_text

from .cells import SECONDS, clean, decimal_mark, is_missing, is_number, parse_clocks, parse_number
from .errors import RecordingError, listing
from .layout import DELIMITERS, Column, find_layout, join_quoted, split
from .names import in_seconds, is_time, partner, unit_in, words
from .signal import FEWEST_SAMPLES, Raw, too_short

LARGEST_TABLE = 100_000_000  # bytes
_CHUNK, _HEAD_LINES, _SPREAD_LINES = 2_000_000, 3000, 300  # characters; lines that show the layout
_COUNTER_NAME = re.compile(
    r"#|n|no\.?|nr\.?|i|idx|index|row|x|samples?.*|sequence|seq|count", re.IGNORECASE
)
_EXPERIMENTS = (["voltage", "position"], ["push", "reading"])  # as `identify` writes them
_STEP = (
    r"delta[ _]?[xt]|dt|increment|interval|xincr?"
    r"|(?:sampl\w+|time|x)[ _]?(?:interval|period|step|increment)"
)
_RATE = r"sampl\w+[ _]?(?:rate|frequency)|fs|rate"
_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6} | {
    f"{prefix}{unit}": scale
    for prefix, scale in (("", 1.0), ("k", 1e3), ("m", 1e6), ("g", 1e9))
    for unit in ("s/s", "sa/s", "sps")
}


@dataclass(frozen=True)
class TableOptions:
    """The choices that a file may leave open. Each is a flag of the same name."""

    time: str | None = None
    time_unit: str | None = None
    rate: float | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class Table:
    """Raises `RecordingError` where the file is no table, or leaves a choice open."""

    def __init__(self, path: Path, options: TableOptions, sheet: str | None = None) -> None:
        """`sheet` is the text of a workbook's sheet, in the place of the file's own."""
        if sheet is not None:
            options = dataclasses.replace(options, delimiter="tab")
        else:
            sheet = join_quoted(read_text(path, LARGEST_TABLE, RecordingError, options.encoding))
        self._options, self._text = options, sheet
        *self._lines, rest = self._text.split("\n", _HEAD_LINES)
        places = range(0, len(rest), len(rest) // _SPREAD_LINES + 1)
        starts = dict.fromkeys(rest.rfind("\n", 0, place) + 1 for place in places)
        self._lines += [rest[at : rest.find("\n", at) % (len(rest) + 1)] for at in starts]
        self.path = path
        try:
            self._layout = find_layout(self._lines, DELIMITERS.get(options.delimiter or ""))
        except RecordingError as error:
            raise self._refusal(str(error)) from None
        self._columns = [column for column in self._layout.columns if column.kind != "other"]
        self._warnings: list[str] = []

    def raw(self, name: str | None, flag: str = "--signal") -> Raw:
        """The column with this name or 1-based number; if None, the only one besides time."""
        if (rows := len(self._lines) - self._layout.start) < FEWEST_SAMPLES:
            raise too_short(str(self.path), rows)
        self._warnings = []
        column = None if name is None else self._find(name, flag)
        clock = self._time_column(column)
        if column is None:
            others = [
                c
                for c in self._columns
                if c != clock and c.kind == "number" and not self._counts(c)
            ]
            if [other.name for other in others] in _EXPERIMENTS:
                others = others[1:]
            if clock and self._columns == [clock]:
                raise self._refusal(f"only {clock.title!r} has numbers; export the signal too")
            if len(others) != 1:
                titles = listing([other.title for other in others or self._columns])
                raise self._refusal(f"choose the signal with {flag} from {titles}")
            column = others[0]
        values = self._numbers(column)
        if clock:
            times = self._times(clock)
        else:
            # An empty cell is a missing sample, but an empty line is only layout.
            lines = itertools.chain.from_iterable(self._chunks())
            is_row = np.fromiter(
                (bool(line.strip()) and line[0] not in "#%" for line in lines), bool
            )
            times = np.where(is_row, (np.cumsum(is_row) - 1) * self._step(), math.nan)
        return Raw(column.title, column.unit or unit_in(column.name), times, values, self._warnings)

    def has(self, name: str) -> bool:
        """Whether any column of numbers answers to `name`."""
        return bool(self._called(name))

    def _refusal(self, problem: str) -> RecordingError:
        return RecordingError(f"{self.path}: {problem}")

    def _missing(self, problem: str) -> RecordingError:
        """The refusal for a column that was not found, with the likelier cause if there is one."""
        for column, cell in zip(self._layout.columns, self._layout.sample[0], strict=False):
            if column.kind == "other" and re.fullmatch(r"\W?[+-]?[\d.,]+ ?[^\d\s]+", cell):
                problem += f"; {column.title!r} is skipped for the unit in cells such as {cell!r}"
        return self._refusal(problem)

    def _chunks(self) -> Iterator[list[str]]:
        """The lines of data, a few at a time, which keeps a long table small in memory."""
        text = self._text
        at = sum(len(line) + 1 for line in self._lines[: self._layout.start])
        while at < len(text):
            end = text.find("\n", at + _CHUNK) % (len(text) + 1)
            lines, at = text[at:end].removesuffix("\n" * (end == len(text))).split("\n"), end + 1
            if text.startswith("LabVIEW"):
                # Each later segment has a header of its own, some of it numbers.
                lines = ["" if line[:1].isalpha() or line[:1] == "*" else line for line in lines]
            yield lines

    def _called(self, name: str) -> list[Column]:
        wanted = name.strip().casefold()
        for matches in (
            lambda column: column.title == name,
            lambda column: wanted in (column.title.casefold(), column.name.casefold()),
            lambda column: str(column.index + 1) == wanted,
            lambda column: bool(unit_in(column.name)) and words(column.name)[:-1] == words(name),
        ):
            if found := [column for column in self._columns if matches(column)]:
                return found
        return []

    def _find(self, name: str, flag: str) -> Column:
        if len(found := self._called(name)) == 1:
            return found[0]
        if found:
            numbers = " or ".join(str(column.index + 1) for column in found)
            raise self._refusal(f"several columns are called {name!r}; give {flag} {numbers}")
        titles = listing([column.title for column in self._columns])
        raise self._missing(f"no column of numbers is called {name!r}; give {flag} from {titles}")

    def _cells(self, column: Column, lines: list[str]) -> list[str]:
        index, rows = column.index, split(lines, self._layout.delimiter)
        return [
            clean(row[index]) if index < len(row) and row[0][:1] not in ("#", "%") else ""
            for row in rows
        ]

    def _decimal(self, cells: list[str], column: Column) -> str:
        if self._options.decimal:
            return {"point": ".", "comma": ","}[self._options.decimal]
        own = cells[:: max(len(cells) // 2000, 1)]
        # The column's own cells may settle it; if they do not, the rest of the table may.
        mark = decimal_mark(own) if any("," in cell for cell in own) else None
        mark = mark or decimal_mark(itertools.chain(own, *self._layout.sample))
        if mark is None:
            raise self._refusal(
                f"the commas in {column.title!r} may mark decimals or thousands; "
                "give --decimal comma or --decimal point"
            )
        return mark

    def _numbers(self, column: Column) -> Array:
        decimal = self._decimal(self._cells(column, self._lines[self._layout.start :]), column)
        parts, line = [np.zeros(0)], self._layout.start + 1
        strange: list[tuple[int, str]] = []
        for lines in self._chunks():
            plain = self._plain_numbers(column, lines, decimal)
            parts.append(
                self._any_numbers(column, lines, decimal, line, strange) if plain is None else plain
            )
            line += len(lines)
        if strange:
            self._warnings.append(
                f"{len(strange)} cells of {column.title!r} are not numbers and were skipped, "
                f"first {strange[0][1][:30]!r} on line {strange[0][0]}"
            )
        return np.concatenate(parts)

    def _plain_numbers(self, column: Column, lines: list[str], decimal: str) -> Array | None:
        """At NumPy's speed, if every line is a plain row."""
        text, mark = "\n".join(lines), self._layout.delimiter
        if any(sign in text for sign in '"#%') or (decimal == "," and ("." in text or mark == ",")):
            return None
        rows = text.replace(",", ".").split("\n") if decimal == "," else lines
        with contextlib.suppress(ValueError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            delimiter = None if mark == " " else mark
            values = np.loadtxt(
                rows, delimiter=delimiter, usecols=column.index, comments=None, ndmin=1
            )
            return values if len(values) == len(lines) else None
        return None

    def _any_numbers(
        self,
        column: Column,
        lines: list[str],
        decimal: str,
        first: int,
        strange: list[tuple[int, str]],
    ) -> Array:
        values = np.full(len(lines), math.nan)
        for row, cell in enumerate(self._cells(column, lines)):
            try:
                values[row] = parse_number(cell, decimal)
            except ValueError:
                if is_number(cell):
                    raise self._refusal(
                        f"line {first + row}: {cell!r} has another decimal mark "
                        "than the rest; use one kind throughout"
                    ) from None
                if not is_missing(cell):
                    strange.append((first + row, cell))
        return values

    def _early(self, column: Column) -> Array:
        cells = [
            row[column.index]
            for row in self._layout.sample[:FEWEST_SAMPLES]
            if column.index < len(row)
        ]
        if column.kind == "clock":
            return np.array(parse_clocks(cells))
        return np.array(
            [
                float(re.sub(r"[ ']|[.,](?=.*[.,])", "", cell).replace(",", "."))
                for cell in cells
                if is_number(cell)
            ]
        )

    def _counts(self, column: Column) -> bool:
        return (
            column.kind == "number"
            and not self._is_time(column)
            and bool((np.diff(self._early(column)) == 1).all())
        )

    def _is_time(self, column: Column) -> bool:
        return column.kind == "clock" or is_time(column.name, column.unit)

    def _time_column(self, signal: Column | None) -> Column | None:
        if self._options.rate:
            return None
        if self._options.time:
            return self._find(self._options.time, "--time")
        others = [column for column in self._columns if column != signal]
        named = [column for column in others if self._is_time(column)]
        if signal and len(named) > 1 and (own := self._own_time(signal, named)):
            return own
        if len(named) > 1:
            raise self._refusal(
                f"choose the time with --time from {listing([c.title for c in named])}"
            )
        if named or self._preamble_step():
            return named[0] if named else None
        first = next((column for column in self._columns if not self._counts(column)), None)
        if (
            first
            and first != signal
            and len(self._columns) > 1
            and not _COUNTER_NAME.fullmatch(first.name)
        ):
            steps = np.diff(self._numbers(first))
            steps = steps[np.isfinite(steps)]
            if len(steps) and ((steps >= 0).all() or (steps <= 0).all()) and steps.any():
                return first
        return None

    def _own_time(self, signal: Column, clocks: list[Column]) -> Column | None:
        """Where runs stand side by side: the clock that shares its name, or the one to its left."""
        if (index := partner(signal.title, [clock.title for clock in clocks])) is not None:
            return clocks[index]
        before = [clock for clock in clocks if clock.index < signal.index]
        return before[-1] if before and len({clock.title for clock in clocks}) == 1 else None

    def _times(self, column: Column) -> Array:
        if column.kind == "clock":
            cells = [cell for lines in self._chunks() for cell in self._cells(column, lines)]
            return np.array(parse_clocks(cells))
        values, given = self._numbers(column), self._options.time_unit
        try:
            return in_seconds(values, column.name, column.unit, given, self._warnings)
        except RecordingError as error:
            raise self._refusal(str(error)) from None

    def _step(self) -> float:
        step = 1 / self._options.rate if self._options.rate else self._preamble_step()
        if step is None:
            titles = listing([column.title for column in self._columns])
            raise self._missing(f"no time column; give --rate in Hz, or --time from {titles}")
        return step

    def _preamble_step(self) -> float | None:
        lines, delimiter = self._lines[: self._layout.start + 20], self._layout.delimiter
        mark = r"\." if delimiter == "," else "[.,]"
        # Some oscilloscopes put the step under its label, and not beside it.
        top = list(split(lines[:2], delimiter))
        beneath = [
            f"{label}: {value}" for label, value in zip(*top, strict=False) if label == "Increment"
        ]
        for label, units, power in ((_STEP, SECONDS | {"": 1.0}, 1), (_RATE, _HERTZ, -1)):
            pattern = re.compile(
                rf"(?<![\w])(?:{label})[ _]?(?:[(\[](\S+?)[)\]])?[\s:=,;\"]+"
                rf"(\d+(?:{mark}\d+)?(?:e[+-]?\d+)?) ?([^\W\d][\w/]*)?",
                re.IGNORECASE,
            )
            for match in filter(None, map(pattern.search, beneath + lines)):
                unit = (match[1] or match[3] or "").lower()
                if unit in units and (value := float(match[2].replace(",", ".")) * units[unit]) > 0:
                    return float(value**power)
        return None
