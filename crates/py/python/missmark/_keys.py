"""Keys and sizes that are given in memory, as arrays that the native part can read in place."""

import array
import io
import itertools
import os
import warnings
from collections.abc import Hashable, Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._read import Batch

# What a list may hold by mistake, with the way out. Each would pass for a key.
_NOT_KEYS = {
    os.PathLike: "to replay files, use missmark.sweep; to count paths as keys, make them strings",
    io.IOBase: "to replay files, give their paths to missmark.sweep",
    Batch: "give the file's path, or join the batches with numpy.concatenate",
}


def keys_array(trace: Iterable[Any]) -> object:
    """An array of integers stays where it is. Other keys are numbered, by Python's equality."""
    if isinstance(trace, AbstractSet | Mapping) or not isinstance(trace, Iterable):
        raise TypeError(f"a trace is a path or keys in order, not a {type(trace).__name__}")
    if hasattr(trace, "__array__"):
        values = _column(trace, "keys")
        if values.dtype.kind in "iu":
            return values
        keys = values.tolist()
    else:
        keys = trace if isinstance(trace, list | tuple | range) else list(trace)
    try:
        # As they are if they can be, so that a sample is the same as from a file or an array.
        return array.array("Q", keys)
    except (TypeError, OverflowError):
        return _numbered(keys)


def _numbered(keys: Iterable[Hashable]) -> object:
    ids: dict[Hashable, int] = {}
    numbers = array.array("I", (ids.setdefault(key, len(ids)) for key in keys))
    for kind in set(map(type, ids)):
        for mistake, remedy in _NOT_KEYS.items():
            if issubclass(kind, mistake):
                raise TypeError(f"a {kind.__name__} is not a key; {remedy}")
    for key, number in ids.items():
        # Each NaN would be a new object, and all the Nones one.
        if key is None or str(key) in ("nan", "<NA>", "NaT") and not isinstance(key, str):
            raise ValueError(f"the key at index {numbers.index(number)} is missing ({key})")
    if len(ids) == len(numbers) and any(map(_is_file, itertools.islice(ids, 100))):
        warnings.warn(
            "these names of files are taken as keys; to replay the files, use missmark.sweep",
            stacklevel=6,
        )
    return numbers


def _is_file(key: object) -> bool:
    return isinstance(key, str | bytes) and os.path.isfile(key)


def sizes_array(sizes: Iterable[Any]) -> NDArray[Any]:
    values = _column(sizes if hasattr(sizes, "__array__") else list(sizes), "object_sizes")
    if values.dtype.kind not in "iuf":
        raise ValueError(f"object_sizes must be whole numbers of bytes, not {values.dtype}")
    if values.dtype.kind != "f" and values.min(initial=0) >= 0:
        return values
    bad = np.flatnonzero(~((values >= 0) & (values < 2.0**63) & (values == np.floor(values))))
    if bad.size:
        raise ValueError(
            f"object_sizes[{bad[0]}] is {values[bad[0]]}; expected a whole number of bytes"
        )
    return values.astype(np.uint64)


def _column(values: Any, name: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise ValueError(f"some of the {name} are masked; fill them in or leave those requests out")
    column = np.asarray(values)
    if column.ndim != 1:
        raise ValueError(f"the {name} have the shape {column.shape}; expected one dimension")
    return column if column.dtype.isnative else column.astype(column.dtype.newbyteorder("="))
