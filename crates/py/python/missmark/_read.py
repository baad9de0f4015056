"""A trace's requests as arrays."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

from . import _native
from ._options import Options, PathLike, check_names, keywords

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Batch:
    """Consecutive requests. A column that the trace lacks is `None`. To NumPy it is its keys."""

    ids: NDArray[np.uint32]
    """The objects, numbered from 0 in order of first appearance in the whole trace."""
    sizes: NDArray[np.uint64] | None
    """In bytes."""
    times: NDArray[np.uint64] | NDArray[np.float64] | None
    """In the trace's own unit: floats if it has fractions, and otherwise integers."""
    writes: NDArray[np.bool_] | None

    def __init__(self, reader: _native.Reader, columns: list[bytearray]) -> None:
        import numpy as np

        ids, sizes, times, writes = columns
        self._reader = reader
        self.ids = np.frombuffer(ids, np.uint32)
        self.sizes = np.frombuffer(sizes, np.uint64) if sizes else None
        self.times = np.frombuffer(times, np.uint64) if times else None
        self.writes = np.frombuffer(writes, np.bool_) if writes else None
        if self.times is not None and reader.ticks_per_unit > 1:
            self.times = self.times / float(reader.ticks_per_unit)

    @cached_property
    def keys(self) -> NDArray[Any]:
        """The keys as the trace has them: `uint64` if all of these are numbers, else objects."""
        import numpy as np

        keys = self._reader.keys(self.ids.tobytes())
        return np.array(keys, object) if isinstance(keys, list) else np.frombuffer(keys, np.uint64)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.keys.astype(dtype or self.keys.dtype, copy=bool(copy))

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<missmark.Batch of {len(self):,} requests>"


def read(trace: PathLike, **options: Unpack[Options]) -> Iterator[Batch]:
    """Yields the requests of a file in batches, just as the policies would see them."""
    check_names(options, Options.__optional_keys__ - {"memory", "temp_dir"})
    return _batches(_native.Reader(_native.Source.file(os.fsdecode(trace)), keywords(options)))


def _batches(reader: _native.Reader) -> Iterator[Batch]:
    while (columns := reader.read()) is not None:
        yield Batch(reader, columns)
    for note in reader.warnings():
        warnings.warn(note, stacklevel=2)
