"""The shape of a table: its separator, where its data begins, and what its columns are called."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .cells import SECONDS, clean, is_clock, is_missing, is_number
from .errors import RecordingError

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
_LONGEST_PREAMBLE = 1000  # lines
_RUN = 5  # rows of data in a row; a preamble may hold a few that look like data
_MOST_COLUMNS = 2000
_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|\s/\s?(\S+)|\sin (\S+))")
_QUOTED = re.compile(r'(?<![^,;\t|\n ])"(?:[^"]|""){0,2000}"(?![^,;\t|\n ])')
_OPEN_QUOTE = re.compile(r'^(?:[^"\n]*"[^"\n]*")*[^"\n]*"[^"\n]*$', re.MULTILINE)
_ROW = re.compile(
    r"\s*[+-]?[\d.]+(?:e[+-]?\d+)?(?:[,;\t| ]+[+-]?[\d.]+(?:e[+-]?\d+)?)+(?:[,;\t|].*)?",
    re.IGNORECASE,
)
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|[A-Z]+[!?])")
_UNIT = re.compile(
    r"[(\[].*[)\]]|-?|volts?|sequence|counts?|deg\S*|[\u00b0%]\S*"
    r"|[mkun\u00b5\u03bcc]?(m|v|a|n|g|pa|hz|rad|nm|s)([/*^\u00b2\u00b7].*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    """`kind` is `number`, `clock`, or `other` for text and for nothing at all."""

    index: int
    title: str
    name: str
    unit: str
    kind: str


@dataclass(frozen=True)
class Layout:
    """`start` is the index of the first line of data; `sample` holds some of its rows."""

    delimiter: str
    start: int
    columns: list[Column]
    sample: list[list[str]]


def split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """One list of raw cells for each line. An open quote never swallows the next line."""
    for line in lines:
        if '"' not in line:
            yield line.split(None if delimiter == " " else delimiter)
            continue
        text = line.strip().replace("\t", " ") if delimiter == " " else line
        try:
            yield next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            yield [line]


def join_quoted(text: str) -> str:
    """`text`, with each line break inside a quoted cell (RFC 4180) turned into a space.

    A quote that is never closed, or that would swallow whole rows of numbers, is left as it is.
    """

    def joined(match: re.Match[str]) -> str:
        if "\n" not in (cell := match[0]) or any(map(_ROW.fullmatch, cell.split("\n")[1:-1])):
            return cell
        return cell.replace("\n", " ")

    return _QUOTED.sub(joined, text) if '"' in text and _OPEN_QUOTE.search(text) else text


def find_layout(lines: list[str], delimiter: str | None) -> Layout:
    """Raises `RecordingError` if `lines` hold no table, or can be split in two ways."""
    if len(lines[0]) > 1e6 or len(lines[len(lines) // 2]) > 1e6:
        raise RecordingError("a line is longer than the limit of 1 MB; put each signal in a column")
    filled = [
        index for index, line in enumerate(lines) if line.strip(' \t,;|"') and line[0] not in "#%"
    ]
    # Spread over the whole file, and dense early on, where the short columns are.
    late = filled[len(filled) // 3 :]
    picked = [lines[index] for index in late[:: max(len(late) // 100, 1)]]
    scores = {
        mark: _score(picked, mark) for mark in ([delimiter] if delimiter else DELIMITERS.values())
    }
    best = max(scores, key=lambda mark: scores[mark])
    if scores[best][1] < 0.5:
        raise RecordingError("no columns of numbers in it; give a table of samples, or a ROS 2 bag")
    if beside := _header_beside(lines, picked, best):
        return beside
    layout = _layout(lines, filled, picked, best)
    if (
        delimiter is None
        and best == ","
        and scores[";"][0] == scores[best][0]
        and len(layout.columns) == 2
    ):
        # 0,5 on every line: two columns, or one with a decimal comma? Only a header can tell.
        above = [index for index in filled if index < layout.start]
        if not above:
            raise RecordingError(
                "its lines may be two columns or one number with a decimal comma; "
                "say which with --delimiter comma or --delimiter semicolon"
            )
        if len(next(split([lines[above[-1]]], ","))) == 1:
            return _layout(lines, filled, picked, ";")
    return layout


def _header_beside(lines: list[str], picked: list[str], delimiter: str) -> Layout | None:
    """An oscilloscope's export: labels and settings in the first columns, then time and signal."""
    top, sample = _rows(lines[:40], delimiter), _rows(picked, delimiter)
    kinds = _kinds(sample)
    used = [index for index, kind in enumerate(kinds) if kind == "number"]
    labels = {row[0].lower(): row[1] for row in top if len(row) > 1}
    if len(used) != 2 or used[0] < 2 or not {"source", "sample interval"} <= labels.keys():
        return None
    time, signal = used
    name, unit = labels["source"], labels.get("vertical units", "")
    columns = [
        Column(time, "time", "time", "s", "number"),
        Column(signal, name, name, unit, "number"),
    ]
    return Layout(delimiter, 0, columns, sample)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _rows(lines: Iterable[str], delimiter: str) -> list[list[str]]:
    return [[clean(cell) for cell in row[:_MOST_COLUMNS]] for row in split(lines, delimiter)]


def _score(lines: list[str], delimiter: str) -> tuple[float, float]:
    """The share of all digits that end up in values, and the values in a row."""
    cells = [cell for row in _rows(lines, delimiter) for cell in row]
    values = [cell for cell in cells if _is_value(cell)]
    # A mark that no number or date contains, on every line, settles it.
    if delimiter in "\t;|" and values and all(delimiter in line for line in lines[:-3] or lines):
        return 2.0, len(values) / len(lines)
    good, total = (sum(map(str.isdigit, "".join(some))) for some in (values, cells))
    return round(good / max(total, 1), 1), len(values) / max(len(lines), 1)


def _layout(lines: list[str], filled: list[int], picked: list[str], delimiter: str) -> Layout:
    sample = _rows(picked, delimiter)
    kinds = _kinds(sample)
    head = filled[: _LONGEST_PREAMBLE + _RUN]
    rows = _rows((lines[index] for index in head), delimiter)

    def cells_of_values(row: list[str]) -> list[str]:
        return [cell for cell, kind in zip(row, kinds, strict=False) if kind != "other"]

    def begins_data(position: int) -> bool:
        first = cells_of_values(rows[position])
        run = (cells_of_values(row) for row in rows[position : position + _RUN])
        return (
            len(first) == len(cells_of_values(rows[min(position + 1, len(rows) - 1)]))
            and all(_is_value(cell) or is_missing(cell) for cell in first)
            and all(any(map(_is_value, cells)) for cells in run)
        )

    position = next((position for position in range(len(rows)) if begins_data(position)), None)
    if position is None:
        raise RecordingError(
            f"no rows of numbers in its first {_LONGEST_PREAMBLE} lines; remove the preamble"
        )
    if position >= 2:
        # A first row with one bad cell is still data, if a whole header stands above it.
        header, spoilt = (cells_of_values(row) for row in rows[position - 2 : position])
        is_header = len(header) == len(spoilt) and all(header) and not any(map(_is_value, header))
        position -= is_header and sum(map(_is_value, spoilt)) == len(spoilt) - 1 > 0
    start = head[position]
    sample = rows[position : position + 100] + sample
    kinds = _kinds(sample)
    texts = [line for line in lines[:start] if line.strip(' \t,;|"-=#%')]
    above = [line for line in texts if not _SPREADSHEET_ERROR.match(line)][-2:]
    titles, units = _headings(above, delimiter, kinds)
    columns = []
    for index, (kind, title, unit) in enumerate(zip(kinds, titles, units, strict=False)):
        name = title = title or str(index + 1)
        if match := _NAME_AND_UNIT.fullmatch(title):
            name, unit = match[1] or title, unit or next(filter(None, match.groups()[1:]), "")
        columns.append(Column(index, title, name, unit.strip("()[] "), kind))
    return Layout(delimiter, start, columns, sample)


def _kinds(rows: list[list[str]]) -> list[str]:
    kinds = []
    for column in itertools.zip_longest(*rows, fillvalue=""):
        cells = [cell for cell in column if not is_missing(cell)]
        numbers, clocks = sum(map(is_number, cells)), sum(map(is_clock, cells))
        kinds.append(
            "number"
            if 2 * numbers > len(cells)
            else "clock"
            if 2 * clocks > len(cells)
            else "other"
        )
    return kinds


def _headings(above: list[str], delimiter: str, kinds: list[str]) -> tuple[list[str], list[str]]:
    used = [index for index, kind in enumerate(kinds) if kind != "other"]
    blank = [""] * len(kinds)
    rows = [_heading_cells(line, delimiter, len(kinds)) + blank for line in above]

    def covers(row: list[str]) -> bool:
        return 2 * sum(bool(row[index]) for index in used) > len(used) or (
            len(used) > 1 and all(row[index] for index in used[1:])
        )

    def are_units(row: list[str]) -> bool:
        known = [
            row[index]
            for index in used
            if row[index].lower() in SECONDS or _UNIT.fullmatch(row[index])
        ]
        return len(known) == len(used) or any(
            cell.strip("()[]").lower() in SECONDS for cell in known
        )

    if len(rows) == 2 and covers(rows[0]) and are_units(rows[1]):
        return rows[0], rows[1]
    return (rows[-1], blank) if rows and covers(rows[-1]) else (blank, blank)


def _heading_cells(line: str, delimiter: str, width: int) -> list[str]:
    line = re.sub(r"^[#%]+ ?", "", line).replace("\uff08", "(").replace("\uff09", ")")
    cells = [cell.strip() for cell in next(split([line], delimiter))]
    if delimiter == " " and len(cells) > width:
        # Names with spaces: try wide gaps, then keeping each unit with its name.
        for gap in (r"\s{2,}|\t", r"\s+(?![(\[])", r"(?<=[)\]])\s+"):
            if len(parts := re.split(gap, line.strip())) == width:
                return parts
        return []
    return cells
