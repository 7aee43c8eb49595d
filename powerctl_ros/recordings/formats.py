"""Binary files of arrays, each through its own library, as a list of channels."""

import contextlib
import datetime
import importlib
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .errors import RecordingError

LARGEST_ARRAYS = 400_000_000  # bytes, unpacked
LARGEST_WORKBOOK = 100_000_000
_MOST_COLUMNS = 64  # of a matrix; a wider one is no set of signals
_MAT_HEAD, _MAT_COMPRESSED = 128, 15


@dataclass(frozen=True)
class Channel:
    """One series of numbers. `times` are in seconds, where the format itself has them."""

    name: str
    values: Any
    unit: str = ""
    times: Any = None


def read_channels(path: Path, kind: str) -> list[Channel]:
    """`kind` is a key of `READERS`. Raises `RecordingError`."""
    with _reading(path, kind, LARGEST_ARRAYS):
        return list(READERS[kind](path))


def read_sheet(path: Path, kind: str, sheet: str | None) -> str:
    """One sheet of an `xlsx` or `xls` workbook, as the text of a table with tabs."""
    with _reading(path, kind, LARGEST_WORKBOOK):
        if kind == "xlsx":
            _check_size(_unzipped_size(path), LARGEST_WORKBOOK)
            data = io.BytesIO(path.read_bytes())
            book = _library("openpyxl").load_workbook(data, read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # some programs write wrong ones
            sheets = {page.title: list(page.values) for page in book.worksheets}
        else:
            book = _library("xlrd").open_workbook(path, logfile=io.StringIO())
            sheets = {page.name: _xls_rows(page) for page in book.sheets()}
        tables = [name for name, rows in sheets.items() if len(rows) > 15] or list(sheets)[:1]
        if sheet not in sheets and (sheet or len(tables) > 1):
            raise RecordingError(
                f"choose the sheet with --sheet from {', '.join(map(repr, tables))}"
            )
        return "\n".join("\t".join(map(_cell, row)) for row in sheets[sheet or tables[0]])


def _xls_rows(page: Any) -> list[list[object]]:
    xlrd = _library("xlrd")

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, page.book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return [list(map(value, row)) for row in page.get_rows()]


def _cell(value: object) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    return "" if value is None else " ".join(str(value).split())


@contextlib.contextmanager
def _reading(path: Path, kind: str, limit: int) -> Iterator[None]:
    try:
        _check_size(path.stat().st_size, limit)
        yield
    except RecordingError as error:
        raise RecordingError(f"{path}: {error}") from None
    # Each library fails in its own ways on damaged bytes.
    except Exception as error:
        detail = (str(error).splitlines() or [type(error).__name__])[0][:100]
        raise RecordingError(
            f"{path}: not a readable {kind} file ({detail}); save it again"
        ) from None


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise RecordingError(f"this format needs a library: pip install {name}") from None


def _check_size(size: float, limit: int = LARGEST_ARRAYS) -> None:
    if size > limit:
        raise RecordingError(f"larger than the limit of {limit / 1e6:g} MB, unpacked; cut it down")


def _unzipped_size(path: Path) -> int:
    with zipfile.ZipFile(path) as archive:
        return sum(item.file_size for item in archive.infolist())


def _series(name: str, value: Any) -> Iterator[Channel]:
    """The vectors in an array, a matrix or a structure. Columns count from 1."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _series(f"{name}.{key}".lstrip("."), item)
    elif isinstance(value, np.ndarray) and value.dtype.names:
        yield from _series(name, {key: value[key] for key in value.dtype.names})
    elif isinstance(value, np.ndarray | np.number | int | float):
        array = np.squeeze(value)
        if array.dtype.kind in "fiu" and array.ndim < 2:
            yield Channel(name, np.atleast_1d(array))
        elif array.dtype.kind in "fiu" and array.ndim == 2 and min(array.shape) <= _MOST_COLUMNS:
            columns = array.T if len(array) > array.shape[1] else array
            yield from (Channel(f"{name}.{k}", column) for k, column in enumerate(columns, 1))


def _npz(path: Path) -> Iterator[Channel]:
    _check_size(_unzipped_size(path))
    with np.load(path, allow_pickle=False) as arrays:
        for name in arrays:
            with contextlib.suppress(ValueError):  # objects, which only a pickle could give
                yield from _series(name, arrays[name])


def _mat(path: Path) -> Iterator[Channel]:
    from scipy.io import loadmat

    data, at, size = path.read_bytes(), _MAT_HEAD, 0
    order: Any = "little" if data[126:128] == b"IM" else "big"
    while at + 8 <= len(data):
        kind, length = (int.from_bytes(data[at + k : at + k + 4], order) for k in (0, 4))
        head = data[at + 8 : at + 8 + min(length, 4096)]
        inner = zlib.decompressobj().decompress(head, 8) if kind == _MAT_COMPRESSED else b""
        size, at = size + max(int.from_bytes(inner[4:], order), length), at + 8 + length
    _check_size(size)
    found = loadmat(io.BytesIO(data), simplify_cells=True)
    yield from _series("", {name: item for name, item in found.items() if name[0] != "_"})


def _hdf5(path: Path) -> Iterator[Channel]:
    h5py, found = _library("h5py"), {}

    def visit(name: str, item: Any) -> None:
        # Nothing that lives in another file is followed.
        if isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual):
            is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
            if item.dtype.kind in "fiu" and name[0] != "#" and not is_text:
                found[name.replace("/", ".")] = item

    with h5py.File(path, "r") as file:
        file.visititems(visit)
        _check_size(sum(item.nbytes for item in found.values()))
        yield from _series("", {name: item[()] for name, item in found.items()})


def _tdms(path: Path) -> Iterator[Channel]:
    with _library("nptdms").TdmsFile.open(path) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        _check_size(sum(8 * len(channel) for channel in channels))
        for channel in channels:
            name, values = f"{channel.group_name}.{channel.name}", channel[:]
            step = channel.properties.get("wf_increment")
            if values.dtype.kind == "M" and len(values):
                yield Channel(name, (values - values[0]) / np.timedelta64(1, "s"), "s")
            elif values.dtype.kind in "fiu":
                times = step * np.arange(len(values)) if step else None
                yield Channel(name, values, str(channel.properties.get("unit_string", "")), times)


def _ulog(path: Path) -> Iterator[Channel]:
    with contextlib.redirect_stdout(io.StringIO()):
        log = _library("pyulog").ULog(str(path))
    for topic in log.data_list:
        prefix = f"{topic.name}.{topic.multi_id}" if topic.multi_id else topic.name
        times = topic.data.get("timestamp_sample", topic.data["timestamp"]) / 1e6
        for field, values in topic.data.items():
            if not field.startswith(("timestamp", "_padding")):
                yield Channel(f"{prefix}.{field}", values, times=times)


READERS: dict[str, Callable[[Path], Iterator[Channel]]] = {
    "npz": _npz,
    "mat": _mat,
    "hdf5": _hdf5,
    "tdms": _tdms,
    "ulg": _ulog,
}
