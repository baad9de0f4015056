"""Many traces, here or on a cluster."""

from __future__ import annotations

import os
import warnings
from collections.abc import Generator, Iterable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from . import _native
from ._checkpoint import Checkpoint
from ._options import PathLike, Sizes, SweepOptions, check_names, keywords, size_list
from ._policy import Choices, policy_list
from ._rows import Row, Rows, describe
from ._task import Done, Task

if TYPE_CHECKING:
    from distributed import Client


def sweep(
    paths: Iterable[PathLike] | PathLike,
    policies: Choices | None = None,
    sizes: Sizes | None = None,
    *,
    client: Client | None = None,
    checkpoint: PathLike | None = None,
    warmup: int | str | None = None,
    seed: int = 0,
    sample: float | None = None,
    **options: Unpack[SweepOptions],
) -> Rows:
    """The rows that `run` gives for each of the files, in their order. A folder gives its traces.

    With a Dask `client` the work is done on its cluster, whose workers must see the files under
    the same paths; without one it is done here. `checkpoint` is a folder that keeps finished rows,
    so that a later call computes only what is missing or changed. A trace that fails gets a warning
    and no rows, and its exception is in the result's `failures`.
    """
    check_names(options, SweepOptions.__optional_keys__)
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    found = (_native.folder(path) if os.path.isdir(path) else [path] for path in given)
    names = [os.fsdecode(path) for files in found for path in files]
    if not names:
        raise ValueError("give at least one trace")
    chosen = policy_list(policies)
    settings = {"warmup": warmup, "seed": seed, "sample": sample, **options}
    work = keywords({"policies": chosen, "sizes": size_list(sizes), **settings})
    plan = _native.simulations(work)
    # The code of a user's own policy may have changed, so its rows are never kept.
    unkept = {policy[0] for policy in chosen or [] if not isinstance(policy, str)}
    cells = [None if policy in unkept else f"{policy} {size}" for policy, size, _ in plan]

    absolute = {name: str(Path(name).absolute()) for name in names}
    results = {path: Done({}, []) for path in absolute.values()}
    kept: dict[str, Checkpoint] = {}
    if checkpoint is not None:
        Path(checkpoint).mkdir(parents=True, exist_ok=True)
        kept = {path: Checkpoint(Path(checkpoint), path, settings, cells) for path in results}
        results = {path: kept[path].load() for path in results}
    tasks = [
        Task(path, missing, work)
        for path, done in results.items()
        if (missing := [at for at in range(len(plan)) if at not in done.rows])
    ]
    errors: dict[str, Exception] = {}
    with closing(_run(client, tasks)) as finished:
        for task, result in finished:
            if isinstance(result, Exception):
                errors.setdefault(task.path, result)
                continue
            results[task.path].rows.update(result.rows)
            results[task.path].warnings.extend(result.warnings)
            if kept:
                kept[task.path].add(result)

    failures = {name: errors[path] for name, path in absolute.items() if path in errors}
    notes = [note for done in results.values() for note in done.warnings]
    notes += [f"no rows for {describe(name, error)}" for name, error in failures.items()]
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=2)
    rows = (
        Row({**results[absolute[name]].rows[at], "trace": name, "size": plan[at][2]})
        for name in names
        if name not in failures
        for at in range(len(plan))
    )
    return Rows(rows, failures=failures)


def _run(
    client: Client | None, tasks: list[Task]
) -> Generator[tuple[Task, Done | Exception], None, None]:
    if client is not None and tasks:
        from . import _cluster

        yield from _cluster.run(client, tasks)
        return
    for task in tasks:
        result: Done | Exception
        try:
            result = task.run({})
        except Exception as error:  # noqa: BLE001, as the caller reports it
            result = error
        yield task, result
