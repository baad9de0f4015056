"""The commands that give rows."""

import json
import os
import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import SupportsFloat, TypeAlias, Unpack

from . import _native
from ._options import Options, PathLike, Sizes, check_names, flags, spell_sizes
from ._policy import Choices, spell_policies
from ._rows import Row, Rows

Trace: TypeAlias = PathLike | Iterable[Hashable]
ObjectSizes: TypeAlias = Iterable[SupportsFloat]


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
    **options: Unpack[Options],
) -> Rows:
    """Counts the misses of each policy at each size, in one pass. Rows are by policy, then size.

    `trace` is a path, or keys: an array of integers, which is read in place and must not change
    meanwhile, or any other sequence. `object_sizes` then gives each request's bytes.
    `policies` are names such as `"s3fifo:small=0.2"`, or classes like `Policy`. `sizes` are objects
    (`1000`), bytes (`"64MiB"`) or shares of the trace (`"10%"`, `"10%bytes"`). The first `warmup`
    requests are not counted, `sample` estimates from that share of the objects, and `every` gives
    a row for each window of so many requests.
    """
    work = {"warmup": warmup, "seed": seed, "sample": sample, "every": every}
    return _call("run", trace, object_sizes, policies, sizes, work, options)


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
    **options: Unpack[Options],
) -> Rows:
    """Miss-ratio curves, by default of LRU on a log scale up to the whole trace.

    With `bytes` that scale is in bytes. With `target`, a row is a policy's smallest cache that has
    at most that miss ratio. The rest is as for `run`.
    """
    work = {"warmup": warmup, "seed": seed, "sample": sample, "bytes": bytes, "target": target}
    return _call("mrc", trace, object_sizes, policies, sizes, work, options)


def stats(
    trace: Trace, *, object_sizes: ObjectSizes | None = None, **options: Unpack[Options]
) -> Rows:
    """What is in a trace, as one row."""
    return _call("stats", trace, object_sizes, None, None, {}, options)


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
    return _call("bounds", trace, None, policies, sizes, {"warmup": warmup, "seed": seed}, options)


def _call(
    command: str,
    trace: Trace,
    object_sizes: ObjectSizes | None,
    policies: Choices | None,
    sizes: Sizes | None,
    work: Mapping[str, object],
    options: Mapping[str, object],
) -> Rows:
    check_names(options, Options.__optional_keys__)
    names, own = spell_policies(policies)
    words = flags({"policies": names, "sizes": spell_sizes(sizes), **work, **options})
    if isinstance(trace, str | bytes | os.PathLike):
        if object_sizes is not None:
            raise ValueError("object_sizes goes with keys in memory; a file has its own sizes")
        name, arrays = os.fsdecode(trace), None
    else:
        # Only now, so that a path does not wait for NumPy to load.
        from ._keys import keys_array, sizes_array

        name = "keys"
        arrays = keys_array(trace), None if object_sizes is None else sizes_array(object_sizes)
    rows, heading, notes = _native.answer([command, *words, "--", name], own, arrays, None)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return Rows(map(Row, json.loads(rows)), heading=heading)
