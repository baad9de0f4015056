"""Keyword arguments."""

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Literal, SupportsFloat, SupportsIndex, TypeAlias, TypedDict

PathLike: TypeAlias = str | os.PathLike[str]
Size: TypeAlias = SupportsIndex | SupportsFloat | str
Sizes: TypeAlias = Iterable[Size] | Size


class ReadOptions(TypedDict, total=False):
    """How a trace is read. Each is the command line's flag of that name; `None` is its default."""

    format: str | None
    limit: int | None
    ops: Literal["all", "read", "write"] | None
    block_size: int | str | None
    key_col: int | str | None
    size_col: int | str | None
    time_col: int | str | None
    op_col: int | str | None
    ttl_col: int | str | None
    offset_col: int | str | None
    count_col: int | str | None
    cost_col: int | str | None
    prediction_col: int | str | None
    unit: int | str | None
    offset_unit: int | str | None
    size_unit: int | str | None
    hex: bool | None
    op_names: str | None
    header: bool | None
    delimiter: str | None
    decimal: Literal["point", "comma"] | None
    time_format: str | None
    time_unit: Literal["s", "ms", "us", "ns"] | None
    member: str | None
    skip_bad_lines: bool | None


class Options(ReadOptions, total=False):
    """Those, and what a call may use. No result depends on the last three."""

    threads: int | None
    memory: int | str | None
    temp_dir: PathLike | None


class Workload(TypedDict, total=False):
    """What the caches see beside a stream of reads. Each is the flag of that name."""

    kv: bool | None
    server: str | None
    fill: Literal["all", "live", "none"] | None
    preload: PathLike | None
    no_fill: bool | None
    ttl: float | str | None
    overhead: int | str | None
    writes: Literal["back", "through", "around"] | None
    read_ahead: int | None
    front: list[str] | str | None
    exclusive: bool | None
    prefix: bool | None
    block_tokens: int | None
    token_bytes: int | str | None
    model: PathLike | None
    element_bytes: float | None


class ReplayOptions(Options, Workload, total=False):
    """All that a call which compares policies takes."""

    by: str | None
    top: int | None
    split: bool | None
    cost: dict[str, float] | str | None


class SweepOptions(ReadOptions, Workload, total=False):
    """The same for a sweep, whose workers have their own resources."""


def check_names(options: Mapping[str, object], allowed: Iterable[str]) -> None:
    """Refuses an unknown keyword, as Python would."""
    known = sorted(allowed)
    for name in options:
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}; there are {', '.join(known)}")


def plain(value: object) -> object:
    """A whole number of any type, such as `1e6` or NumPy's, as an `int`. The rest as it is."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return int(value) if is_number and float(value).is_integer() else value  # type: ignore[arg-type, call-overload]


def keywords(options: Mapping[str, object]) -> dict[str, object]:
    return {name: plain(value) for name, value in options.items()}


def size_list(sizes: Sizes | None) -> list[str] | None:
    if sizes is None:
        return None
    is_one = (
        isinstance(sizes, str) or not isinstance(sizes, Iterable) or getattr(sizes, "ndim", 1) == 0
    )
    given = [sizes] if is_one else list(sizes)  # type: ignore[arg-type]
    if not given:
        raise ValueError("give at least one size")
    return [word for size in given for word in str(plain(size)).split(",")]


def targets(target: float | str | None, target_hit: float | str | None) -> dict[str, object]:
    if target is not None and target_hit is not None:
        raise ValueError("give target= or target_hit=, not both")
    return {"target": target, "target_hit": target_hit}
