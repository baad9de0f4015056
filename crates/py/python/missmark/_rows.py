"""Results."""

import importlib
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, NoReturn, SupportsIndex, overload

from . import _native

if TYPE_CHECKING:
    import pandas
    import polars
    from matplotlib.figure import Figure

_SHOWN = 60


class Row:
    """One row of the command's JSON, with its fields as attributes."""

    trace: str
    policy: str
    size: str
    capacity: int
    unit: Literal["objects", "bytes"]
    requests: int
    misses: int
    miss_ratio: float
    # The JSON leaves these out where they do not apply.
    bytes: int | None = None
    missed_bytes: int | None = None
    byte_miss_ratio: float | None = None
    estimated: bool = False
    heuristic: bool = False

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self.__dict__.update(fields)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this row has no {name!r}; it has {', '.join(self.__dict__)}")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a row cannot be changed")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Row) and self.__dict__ == other.__dict__

    def __hash__(self) -> int:
        return hash(frozenset(self.__dict__.items()))

    def __repr__(self) -> str:
        return f"Row({', '.join(f'{name}={value!r}' for name, value in self.__dict__.items())})"

    def to_dict(self) -> dict[str, Any]:
        """The fields, just as in the JSON."""
        return dict(self.__dict__)


class Rows(list[Row]):
    """A list of rows, in the order of the command line's."""

    heading: str
    """What was recognised and read, where there is one trace."""
    failures: dict[str, Exception]
    """From `sweep`: the traces that have no rows, each with the reason."""

    def __init__(
        self,
        rows: Iterable[Row] = (),
        *,
        heading: str = "",
        failures: Mapping[str, Exception] | None = None,
    ) -> None:
        super().__init__(rows)
        self.heading = heading
        self.failures = dict(failures or {})

    @overload
    def __getitem__(self, index: SupportsIndex) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> "Rows": ...
    def __getitem__(self, index: SupportsIndex | slice) -> "Row | Rows":
        if isinstance(index, slice):
            return Rows(super().__getitem__(index), heading=self.heading)
        return super().__getitem__(index)

    def to_pandas(self) -> "pandas.DataFrame":
        """A column for each field. Counts stay exact integers where some rows lack them."""
        optional("pandas", extra="pandas")
        import pandas

        columns: dict[str, Any] = {}
        for name, values in self._columns().items():
            present = [value for value in values if value is not None]
            if not present or len(present) == len(values) or not isinstance(present[0], int):
                columns[name] = values
            elif isinstance(present[0], bool):
                columns[name] = [bool(value) for value in values]
            else:
                columns[name] = pandas.array(values, "Int64" if max(present) < 2**63 else "UInt64")
        return pandas.DataFrame(columns)

    def to_polars(self) -> "polars.DataFrame":
        """A column for each field, with nulls where some rows lack it."""
        optional("polars", extra="polars")
        import polars

        def column(name: str, values: list[Any]) -> polars.Series:
            kinds = {type(value) for value in values if value is not None}
            if kinds == {bool}:
                return polars.Series(name, [bool(value) for value in values])
            is_huge = kinds == {int} and any(value and value >= 2**63 for value in values)
            return polars.Series(name, values, polars.UInt64 if is_huge else None, strict=False)

        return polars.DataFrame([column(*named) for named in self._columns().items()])

    def compare(self, versus: str = "fifo") -> "Rows":
        """Sums each policy up at each size over the traces, as `missmark compare` does.

        The rows are those of `run` or `sweep`, and must have the baseline policy `versus`.
        """
        traces: dict[str, list[tuple[str, str, int, int, bool]]] = {}
        for row in self:
            if (
                not {"size", "misses"} <= vars(row).keys()
                or {"window", "target"} & vars(row).keys()
            ):
                raise ValueError("only the totals of policies at given sizes can be compared")
            counts = (row.policy, row.size, row.requests, row.misses, row.estimated)
            traces.setdefault(row.trace, []).append(counts)
        rows = map(Row, _native.compare(list(traces.items()), versus))
        return Rows(rows, failures=self.failures)

    def plot(self) -> "Figure":
        """Draws the miss ratios: a panel for each trace and unit, and a line for each policy.

        The rows of `compare` become box plots, a panel for each size.
        """
        optional("matplotlib", extra="matplotlib")
        from ._plot import plot

        return plot(self)

    def _columns(self) -> dict[str, list[Any]]:
        names = dict.fromkeys(name for row in self for name in vars(row))
        return {name: [vars(row).get(name) for row in self] for name in names}

    def __repr__(self) -> str:
        if len(self) == 1:
            table = [f"{name}: {_cell(value)}" for name, value in vars(self[0]).items()]
        else:
            columns = self[:_SHOWN]._columns()
            if self.heading:
                columns.pop("trace", None)
            aligned = (_aligned(name, values) for name, values in columns.items())
            table = ["  ".join(cells).rstrip() for cells in zip(*aligned, strict=True)]
        more = [f"and {len(self) - _SHOWN} more rows"] if len(self) > _SHOWN else []
        failed = [f"failed: {describe(name, error)}" for name, error in self.failures.items()]
        return "\n".join(filter(None, [self.heading, *table, *more, *failed])) or "no rows"


def _aligned(name: str, values: list[Any]) -> list[str]:
    cells = [name, *map(_cell, values)]
    align = str.ljust if isinstance(values[0], str) else str.rjust
    return [align(cell, max(map(len, cells))) for cell in cells]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.4f}"
    return f"{value:,}" if type(value) is int else "" if value is None else str(value)


def describe(trace: str, error: Exception) -> str:
    """An error, in words that name its trace."""
    return str(error) if trace in str(error) else f"{trace}: {error!r}"


def optional(module: str, extra: str) -> ModuleType:
    """Imports a package that missmark can do without, or says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module}: pip install 'missmark[{extra}]'") from error
