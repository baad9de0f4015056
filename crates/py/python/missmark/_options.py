"""Keyword arguments, and their spelling on the command line."""

import os
from collections.abc import Iterable, Mapping
from typing import Literal, SupportsIndex, TypeAlias, TypedDict

PathLike: TypeAlias = str | os.PathLike[str]
Size: TypeAlias = SupportsIndex | str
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
    unit: int | str | None
    header: bool | None
    delimiter: str | None
    decimal: Literal["point", "comma"] | None
    time_format: str | None
    member: str | None
    skip_bad_lines: bool | None


class Options(ReadOptions, total=False):
    """Those, and what a call may use. No result depends on the last three."""

    threads: int | None
    memory: int | str | None
    temp_dir: PathLike | None


def check_names(options: Mapping[str, object], allowed: Iterable[str]) -> None:
    """Refuses an unknown keyword, as Python would."""
    known = sorted(allowed)
    for name in options:
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}; there are {', '.join(known)}")


def flags(options: Mapping[str, object]) -> list[str]:
    """The options as arguments of the command line."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is None:
            continue
        if name == "header":
            words.append(flag if value else "--no-header")
        elif name in ("skip_bad_lines", "bytes"):
            words += [flag] if value else []
        else:
            words.append(f"{flag}={os.fspath(value) if isinstance(value, os.PathLike) else value}")
    return words


def spell_sizes(sizes: Sizes | None) -> str | None:
    if sizes is None:
        return None
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        return str(sizes)
    return join([str(size) for size in sizes], "size")


def join(words: list[str], noun: str) -> str:
    if not words:
        raise ValueError(f"give at least one {noun}")
    return ",".join(words)
