"""The commands that give rows."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias, Unpack

from . import _native
from ._options import (
    Options,
    PathLike,
    ReplayOptions,
    Size,
    Sizes,
    check_names,
    keywords,
    plain,
    size_list,
    targets,
)
from ._policy import Choices, policy_list
from ._rows import Row, Rows
from ._source import ObjectSizes, Trace, source_of

Geometry: TypeAlias = str | tuple[int | str, int, int | str]


def run(
    trace: Trace,
    policies: Choices | None = None,
    sizes: Sizes | None = None,
    *,
    object_sizes: ObjectSizes | None = None,
    warmup: int | str | None = None,
    seed: int = 0,
    sample: float | None = None,
    every: int | None = None,
    **options: Unpack[ReplayOptions],
) -> Rows:
    """Counts the misses of each policy at each size, in one pass. Rows are by policy, then size.

    `trace` is a path; a pandas, polars or Arrow table, whose columns `key_col` and its kin name; or
    keys: an array of integers, which is read in place and must not change meanwhile, or any other
    sequence. With keys, `object_sizes` gives each request's bytes.
    `policies` are names such as `"s3fifo:small=0.2"`, or classes like `Policy`. `sizes` are objects
    (`1000`), bytes (`"64MiB"`) or shares of the trace (`"10%"`, `"10%bytes"`). The first `warmup`
    requests are not counted, `sample` estimates from that share of the objects, and `every` gives
    a row for each window of so many requests. `kv`, `writes`, `read_ahead` and `front` replay what
    a real cache would see, as their flags do. `by` gives a row for each group, as in `"prefix"`.
    """
    work = {"warmup": warmup, "seed": seed, "sample": sample, "every": every}
    return _call(_native.run, trace, object_sizes, policies, sizes, work, options)


def verify(
    trace: Trace,
    policies: Choices | None = None,
    sizes: Sizes | None = None,
    *,
    object_sizes: ObjectSizes | None = None,
    warmup: int | str | None = None,
    seed: int = 0,
    **options: Unpack[ReplayOptions],
) -> Rows:
    """As `run`, with every hit and miss checked against the reference model; see each `agree`.

    A policy of your own is checked against the model that has its name: `("lru", MyLru)`.
    """
    work = {"warmup": warmup, "seed": seed, "verify": True}
    return _call(_native.run, trace, object_sizes, policies, sizes, work, options)


def mrc(
    trace: Trace,
    policies: Choices | None = None,
    sizes: Sizes | None = None,
    *,
    object_sizes: ObjectSizes | None = None,
    warmup: int | str | None = None,
    seed: int = 0,
    sample: float | None = None,
    bytes: bool = False,
    target: float | str | None = None,
    target_hit: float | str | None = None,
    **options: Unpack[ReplayOptions],
) -> Rows:
    """Miss-ratio curves, by default of LRU on a log scale up to the whole trace.

    With `bytes` that scale is in bytes. With `target`, a row is a policy's smallest cache that has
    at most that miss ratio, and with `target_hit` at least that hit ratio; `saving` is then the
    share of LRU's that it saves. The rest is as for `run`.
    """
    work: dict[str, object] = {"warmup": warmup, "seed": seed, "sample": sample, "bytes": bytes}
    work |= targets(target, target_hit)
    return _call(_native.mrc, trace, object_sizes, policies, sizes, work, options)


def explain(
    trace: Trace,
    policies: Choices | None = None,
    size: Size = 3,
    *,
    start: int = 1,
    count: int = 10_000,
    object_sizes: ObjectSizes | None = None,
    seed: int = 0,
    **options: Unpack[Options],
) -> Rows:
    """A row for each policy and request: whether it hit, what was `evicted`, and the `cache` after.

    It shows up to `count` requests from number `start`, and the caches have served all before that.
    """
    work = {"start": start, "count": count, "seed": seed}
    return _call(_native.explain, trace, object_sizes, policies, size, work, options)


def stats(
    trace: Trace,
    *,
    object_sizes: ObjectSizes | None = None,
    by: str | None = None,
    **options: Unpack[Options],
) -> Rows:
    """What is in a trace, as one row, or with `by` as one for each group."""
    return _call(_native.stats, trace, object_sizes, None, None, {"by": by}, options)


def bounds(
    trace: Trace,
    policies: Choices | None = None,
    sizes: Sizes | None = None,
    *,
    warmup: int | str | None = None,
    seed: int = 0,
    **options: Unpack[Options],
) -> Rows:
    """Each policy's misses beside the optimum and its proven guarantees, at sizes in objects."""
    return _call(
        _native.bounds, trace, None, policies, sizes, {"warmup": warmup, "seed": seed}, options
    )


def cpu(
    trace: PathLike | None = None,
    policies: Iterable[str] | str | None = None,
    *,
    command: Iterable[PathLike] | None = None,
    by: Literal["function", "line", "file", "object", "instruction"] | None = None,
    top: int | None = None,
    callgrind: PathLike | None = None,
    l1i: Geometry | None = None,
    l1d: Geometry | None = None,
    l2: Geometry | None = None,
    l3: Geometry | None = None,
    tlb: Geometry | None = None,
    preset: Literal["host"] | None = None,
    prefetch: list[str] | str | None = None,
    inclusive: bool = False,
    count: Literal["lines", "cachegrind", "cachelab"] = "lines",
    classify: bool = False,
    verify: bool = False,
    warmup: int | str | None = None,
    seed: int = 0,
    **options: Unpack[Options],
) -> Rows:
    """Replays memory accesses through a hierarchy. Rows are by policy, then level.

    A level is its size, ways and line: `"48KiB,12,64"` or `("48KiB", 12, 64)`. The `policies` are
    compared at the last level, and those above it are LRU. `prefetch` gives levels their
    prefetchers, as in `"l2:ip-stride"`.

    `command` is a program and its arguments, to run and replay at once in place of a trace. With
    `by`, there is a row for each such `group`, up to `top`. `callgrind` is a file for KCachegrind.
    """
    if (trace is None) == (command is None):
        raise TypeError("cpu takes either a trace or command=")
    if isinstance(command, str):
        raise TypeError('command is a list of words, such as ["sort", "words.txt"]')
    if preset not in (None, "host"):
        raise ValueError(f'preset is {preset!r}; the only one is "host"')
    levels = {"l1i": l1i, "l1d": l1d, "l2": l2, "l3": l3, "tlb": tlb}
    work: dict[str, object] = {
        name: ",".join(str(plain(part)) for part in level)
        if isinstance(level, tuple | list)
        else level
        for name, level in levels.items()
    }
    work |= {"host": preset, "count": count, "classify": classify, "verify": verify}
    work |= {"warmup": warmup, "seed": seed, "prefetch": prefetch, "inclusive": inclusive}
    words = None if command is None else [os.fsdecode(word) for word in command]
    work |= {"command": words, "by": by, "top": top, "callgrind": callgrind}
    return _call(_native.cpu, "-" if trace is None else trace, None, policies, None, work, options)


def _call(
    function: Callable[[_native.Source, Mapping[str, object]], tuple[list[Any], str, list[str]]],
    trace: Trace,
    object_sizes: ObjectSizes | None,
    policies: Choices | None,
    sizes: Sizes | None,
    work: Mapping[str, object],
    options: Mapping[str, object],
) -> Rows:
    replays = function not in (_native.stats, _native.cpu)
    check_names(options, (ReplayOptions if replays else Options).__optional_keys__)
    chosen = {"policies": policy_list(policies), "sizes": size_list(sizes)}
    source = source_of(trace, object_sizes)
    rows, heading, notes = function(source, keywords({**chosen, **work, **options}))
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return Rows(map(Row, rows), heading=heading)
