"""An HDF5 file as nested dicts and lists, which is counted before it is read."""

import functools
from typing import Any

import numpy as np

_MOST_REFERENCES, _LONGEST_TEXT = 4096, 1000


class Hdf5Tree:
    """`count` is the numbers in it. Nothing that lives in another file is followed.

    MATLAB 7.3 keeps each field of a struct array as an array of references, and text as UTF-16.
    """

    def __init__(self, file: Any) -> None:
        import h5py

        self._h5py, self._file, self._seen, self.count = h5py, file, {file.id}, 0
        self._tree = self._group(file)

    def read(self) -> Any:
        """With each data set as an array."""
        return _loaded(self._tree)

    def _visit(self, item: Any) -> Any:
        if item.id in self._seen:
            return None
        self._seen.add(item.id)
        if isinstance(item, self._h5py.Group):
            return self._group(item)
        plain = isinstance(item, self._h5py.Dataset) and not (item.external or item.is_virtual)
        return (
            self._data_set(item)
            if plain and item.size and not item.attrs.get("MATLAB_empty")
            else None
        )

    def _group(self, group: Any) -> Any:
        found = {
            name: self._visit(group[name])
            for name in group
            if name[0] != "#" and isinstance(group.get(name, getlink=True), self._h5py.HardLink)
        }
        lengths = {len(field) if isinstance(field, list) else None for field in found.values()}
        if _matlab_class(group) == "struct" and len(lengths) == 1 and None not in lengths:
            return [dict(zip(found, row, strict=True)) for row in zip(*found.values(), strict=True)]
        return found

    def _data_set(self, item: Any) -> Any:
        if _matlab_class(item) == "char":
            short = item.size < _LONGEST_TEXT
            return (
                np.asarray(item, "<u2").tobytes().decode("utf-16-le", "replace") if short else None
            )
        if self._h5py.check_ref_dtype(item.dtype) is self._h5py.Reference:
            links = np.ravel(item) if item.size <= _MOST_REFERENCES else ()
            return [self._visit(self._file[link]) if link else None for link in links]
        if fields := [name for name in item.dtype.names or () if _numbers(item.dtype[name])]:
            self.count += item.size * _numbers(item.dtype)
            return functools.partial(item.fields(fields).__getitem__, ())
        if item.dtype.kind in "fiu":
            self.count += item.size
            return functools.partial(item.__getitem__, ())
        return None


def _matlab_class(item: Any) -> str:
    name = item.attrs.get("MATLAB_class", "")
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)


def _numbers(kind: Any) -> int:
    """In one element of that type."""
    each = sum(_numbers(kind.base[name]) for name in kind.base.names or ())
    return int(np.prod(kind.shape)) * (each or int(kind.base.kind in "fiu"))


def _loaded(tree: Any) -> Any:
    if isinstance(tree, dict):
        return {name: _loaded(item) for name, item in tree.items()}
    if isinstance(tree, list):
        return list(map(_loaded, tree))
    return tree() if callable(tree) else tree
