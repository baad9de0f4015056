"""The commands that write a file. It appears under its name only when it is whole."""

import os
import warnings
from collections.abc import Iterable
from typing import Literal, TypeAlias, Unpack

from . import _native
from ._options import (
    Options,
    PathLike,
    ReplayOptions,
    Sizes,
    check_names,
    keywords,
    plain,
    size_list,
    targets,
)
from ._policy import Choices, policy_list
from ._source import ObjectSizes, Trace, source_of

Format: TypeAlias = Literal["packed", "oracle-general", "csv", "keys"]


def convert(
    trace: Trace,
    output: PathLike,
    *,
    to: Format | None = None,
    level: int | None = None,
    by: str | None = None,
    object_sizes: ObjectSizes | None = None,
    **options: Unpack[Options],
) -> None:
    """Writes a trace in the format that the name `output` ends in, or that `to` gives."""
    check_names(options, Options.__optional_keys__)
    settings = keywords({"to": to, "level": level, "by": by, **options})
    _warn(_native.convert(source_of(trace, object_sizes), output, settings)[2])


def generate(
    kind: Literal["zipf", "uniform", "loop", "scan", "mix"],
    output: PathLike,
    *,
    requests: int = 1_000_000,
    objects: int | None = None,
    alpha: float | None = None,
    seed: int = 0,
    object_size: int | str | tuple[int | str, int | str] | None = None,
    to: Format | None = None,
    level: int | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    temp_dir: PathLike | None = None,
) -> None:
    """Writes a synthetic trace. `object_size` is one size, or two to spread the sizes between.

    Unless they are given, there are 100,000 `objects` and `alpha` is 1.
    """
    if isinstance(object_size, tuple):
        object_size = "..".join(str(plain(size)) for size in object_size)
    shape = {"requests": requests, "objects": objects, "alpha": alpha, "seed": seed}
    source = _native.Source.generated(kind, keywords({**shape, "object_size": object_size}))
    settings = {
        "to": to,
        "level": level,
        "threads": threads,
        "memory": memory,
        "temp_dir": temp_dir,
    }
    _warn(_native.convert(source, output, keywords(settings))[2])


def report(
    trace: Trace | list[PathLike],
    output: PathLike | None = None,
    policies: Choices | None = None,
    sizes: Sizes | None = None,
    *,
    object_sizes: ObjectSizes | None = None,
    warmup: int | str | None = None,
    seed: int = 0,
    bytes: bool = False,
    target: float | str | None = None,
    target_hit: float | str | None = None,
    **options: Unpack[ReplayOptions],
) -> str:
    """One HTML page that says which policy is best at which size. It is also written to `output`.

    A list of files gives a summary, and a section for each. The rest is as for `mrc`.
    """
    check_names(options, ReplayOptions.__optional_keys__)
    chosen = {"policies": policy_list(policies), "sizes": size_list(sizes)}
    work = {"warmup": warmup, "seed": seed, "bytes": bytes, **targets(target, target_hit)}
    settings = keywords({**chosen, **work, **options})
    traces = trace if isinstance(trace, list | tuple) and _are_files(trace) else [trace]
    html, notes = _native.report([source_of(it, object_sizes) for it in traces], output, settings)
    _warn(notes)
    return html


def _are_files(items: Iterable[object]) -> bool:
    """One file among strings is enough, so that a misspelt name is an error and not a key."""
    names = [item for item in items if isinstance(item, str | os.PathLike)]
    return any(isinstance(name, os.PathLike) or os.path.isfile(name) for name in names[:100])


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=3)
