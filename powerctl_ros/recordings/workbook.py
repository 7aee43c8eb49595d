"""The sheet of a workbook that has the signal."""

import contextlib
from pathlib import Path

from .errors import RecordingError, listing
from .formats import read_sheets
from .signal import FEWEST_SAMPLES, Raw
from .table import Table, TableOptions


class Workbook:
    """Raises `RecordingError` where several sheets could be meant."""

    def __init__(self, path: Path, kind: str, options: TableOptions) -> None:
        self._path, self._options, self._sheets = path, options, read_sheets(path, kind)
        long = [
            name for name, text in self._sheets.items() if text.count("\n") >= FEWEST_SAMPLES - 1
        ]
        self._names = long or list(self._sheets)[:1]
        if options.sheet in self._sheets:
            self._names = [options.sheet]
        elif options.sheet:
            raise self._choice(self._names)

    def raw(self, name: str | None, flag: str = "--signal") -> Raw:
        """As `Table.raw`."""
        if len(self._names) == 1:
            return self._table(self._names[0]).raw(name, flag)
        tables = {}
        for sheet in self._names:
            with contextlib.suppress(RecordingError):  # a sheet of notes
                tables[sheet] = self._table(sheet)
        having = [sheet for sheet, table in tables.items() if name is None or table.has(name)]
        if tables and not having:
            raise RecordingError(
                f"{self._path}: no sheet has a column called {name!r}; see those of one with "
                f"--sheet, from {listing(list(tables))}"
            )
        if len(having) != 1:
            raise self._choice(having or self._names)
        return tables[having[0]].raw(name, flag)

    def _table(self, sheet: str) -> Table:
        return Table(self._path, self._options, self._sheets[sheet])

    def _choice(self, names: list[str]) -> RecordingError:
        return RecordingError(f"{self._path}: choose the sheet with --sheet from {listing(names)}")
