"""Tables in memory, by the Arrow C stream, so that their columns mean just what a file's would."""

import importlib
from typing import Any

from ._native import Source


def table_source(table: Any) -> Source | None:
    """`None` if it is not a table."""
    kinds = {(kind.__module__.split(".")[0], kind.__name__) for kind in type(table).__mro__}
    if ("pandas", "DataFrame") in kinds:
        return _from_pandas(table)
    if ("polars", "DataFrame") in kinds or ("polars", "LazyFrame") in kinds:
        return _from_polars(table.lazy().collect())
    if ("pyarrow", "Table") in kinds or ("pyarrow", "RecordBatch") in kinds:
        return Source.stream(table.__arrow_c_stream__())
    return None


def _from_polars(table: Any) -> Source:
    # Python's objects would be exported as their addresses.
    polars = importlib.import_module("polars")
    objects = [name for name, kind in table.schema.items() if kind == polars.Object]
    blanks = [polars.lit(None, polars.String).alias(name) for name in objects]
    return Source.stream(table.with_columns(blanks).__arrow_c_stream__())


def _from_pandas(table: Any) -> Source:
    # A named index holds data. It goes last, so that the columns keep their numbers.
    levels = [name for name in table.index.names if name is not None and name not in table.columns]
    columns = [*table.items(), *((name, table.index.get_level_values(name)) for name in levels)]
    names = [str(name) for name, _ in columns]
    try:
        arrow = importlib.import_module("pyarrow")
    except ImportError:
        laid_out = [(str(name), *_lay_out(column)) for name, column in columns]
        return Source.buffers(len(table), laid_out)

    def converted(column: Any) -> Any:
        # Arrow would make one type of mixed objects, and so one key of 1 and True.
        kind = getattr(column.dtype, "categories", column).dtype
        if str(kind) != "object" and not str(kind).startswith(("period", "interval")):
            try:
                return arrow.array(column, from_pandas=True)
            except (arrow.ArrowException, TypeError, UnicodeError):
                pass
        buffers = [arrow.py_buffer(buffer) for buffer in _as_strings(column)]
        return arrow.Array.from_buffers(arrow.large_string(), len(column), [None, *buffers])

    arrays = [converted(column) for _, column in columns]
    return Source.stream(arrow.table(arrays, names=names).__arrow_c_stream__())


def _lay_out(column: Any) -> tuple[str, bytes, bytes, bytes]:
    """Arrow's format string and its buffers of validity, values and strings, from NumPy alone."""
    numpy = importlib.import_module("numpy")
    present = numpy.asarray(column.notna())
    kind = column.dtype.kind
    if kind in "mM":
        unit = column.array.unit
        code = f"tD{unit[0]}" if kind == "m" else f"ts{unit[0]}:"
        values = column.to_numpy(f"{kind}8[{unit}]")
    elif kind in "iuf":
        is_single = kind == "f" and str(column.dtype).endswith("32")
        code = "f" if is_single else {"i": "l", "u": "L", "f": "g"}[kind]
        values = column.fillna(0).to_numpy("f4" if is_single else f"{kind}8")
    else:
        return "U", b"", *_as_strings(column)
    return code, numpy.packbits(present, bitorder="little").tobytes(), values.tobytes(), b""


def _as_strings(column: Any) -> tuple[bytes, bytes]:
    """The offsets and the bytes of each cell's text. A missing one is empty."""
    numpy = importlib.import_module("numpy")
    cells = [
        b"" if is_missing else str(cell).encode(errors="surrogateescape")
        for cell, is_missing in zip(column.tolist(), column.isna().tolist(), strict=True)
    ]
    return numpy.cumsum([0, *map(len, cells)], dtype="i8").tobytes(), b"".join(cells)
