"""Tables in memory as CSV, so that their columns mean just what a file's would.

Text is always quoted. A last column of zeros keeps any row from passing for a blank line, a title
or the header. A column of lists or the like, which can have no role, is left empty.
"""

import csv
import importlib
import io
from typing import Any

_PADDING = "(padding)"


def csv_of(table: Any) -> bytes | None:
    """`None` if it is not a table."""
    kinds = {(kind.__module__.split(".")[0], kind.__name__) for kind in type(table).__mro__}
    if ("pandas", "DataFrame") in kinds:
        return _from_pandas(table)
    if ("polars", "DataFrame") in kinds or ("polars", "LazyFrame") in kinds:
        return _from_polars(table.lazy().collect())
    if ("pyarrow", "Table") in kinds or ("pyarrow", "RecordBatch") in kinds:
        return _from_arrow(table)
    return None


def _from_pandas(table: Any) -> bytes:
    # A named index holds data. It goes last, so that the columns keep their numbers.
    levels = [name for name in table.index.names if name is not None and name not in table.columns]
    table = table.assign(**{str(name): table.index.get_level_values(name) for name in levels})
    for name in table.select_dtypes("timedelta").columns:
        table[name] = table[name].dt.total_seconds()
    out = io.BytesIO()
    table.assign(**{_PADDING: 0}).to_csv(
        out, index=False, quoting=csv.QUOTE_NONNUMERIC, errors="surrogateescape"
    )
    return out.getvalue()


def _from_polars(table: Any) -> bytes:
    polars = importlib.import_module("polars")

    def written(column: Any) -> Any:
        if column.dtype == polars.Binary:
            return column.bin.encode("hex")
        if column.dtype == polars.Duration:
            return column.dt.total_microseconds() / 1e6
        if column.dtype.is_float():
            return column.fill_nan(None)
        if column.dtype.is_nested() or column.dtype == polars.Object:
            return polars.lit(None, polars.String).alias(column.name)
        return column

    out = io.BytesIO()
    table.with_columns(*map(written, table), **{_PADDING: 0}).write_csv(out, quote_style="always")
    return out.getvalue()


def _from_arrow(table: Any) -> bytes:
    arrow = importlib.import_module("pyarrow")
    compute = importlib.import_module("pyarrow.compute")

    def written(column: Any) -> Any:
        if arrow.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if arrow.types.is_nested(column.type):
            column = arrow.nulls(len(column))
        elif "binary" in str(column.type):
            column = arrow.array([key and key.hex() for key in column.to_pylist()], arrow.string())
        elif arrow.types.is_duration(column.type):
            ticks = column.cast(arrow.duration("us"), safe=False).cast(arrow.int64())
            column = compute.divide(ticks.cast(arrow.float64(), safe=False), 1e6)
        elif arrow.types.is_floating(column.type):
            column = compute.if_else(compute.is_nan(column), None, column)
        return column.cast(arrow.large_string()).fill_null("")

    out = io.BytesIO()
    text = arrow.table([written(column) for column in table.columns], names=table.schema.names)
    padded = text.append_column(_PADDING, arrow.repeat(0, len(text)))
    importlib.import_module("pyarrow.csv").write_csv(padded, out)
    return out.getvalue()
