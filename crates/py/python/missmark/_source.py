"""What can stand for a trace."""

import os
from collections.abc import Hashable, Iterable
from typing import Any, Protocol, SupportsFloat, TypeAlias

from ._native import Source
from ._options import PathLike
from ._tables import table_source


class Table(Protocol):
    """A pandas or polars `DataFrame`, or an Arrow `Table`."""

    @property
    def columns(self) -> Any: ...


Trace: TypeAlias = PathLike | Table | Iterable[Hashable]
ObjectSizes: TypeAlias = Iterable[SupportsFloat]


def source_of(trace: Any, object_sizes: ObjectSizes | None = None) -> Source:
    if isinstance(trace, str | bytes | os.PathLike):
        if object_sizes is not None:
            raise ValueError("object_sizes goes with keys in memory; a file has its own sizes")
        return Source.file(os.fsdecode(trace))
    if (table := table_source(trace)) is not None:
        if object_sizes is not None:
            raise ValueError("object_sizes goes with keys; name a table's sizes with size_col=")
        return table
    # Only now, so that a path does not wait for NumPy to load.
    from ._keys import keys_array, sizes_array

    return Source.arrays(
        (keys_array(trace), None if object_sizes is None else sizes_array(object_sizes))
    )
