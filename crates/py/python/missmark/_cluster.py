"""Tasks on a Dask cluster."""

import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import psutil
from distributed import Client, as_completed, get_worker
from distributed.system import MEMORY_LIMIT

from ._task import Done, Task

# Dask pauses a worker at 80% of its memory limit, and kills it at 95%.
_USABLE = 0.75
_LEAST_MEMORY = 32 << 20


def run(client: Client, tasks: list[Task]) -> Generator[tuple[Task, Done | Exception], None, None]:
    """Yields each task's result as it comes. Dask gives a lost worker's tasks to the others."""
    dask: Any = client
    workers = max(len(dask.nthreads()), 1)
    parts = -(-workers // len(tasks))
    tasks = [part for task in tasks for part in task.split(parts)]
    sharing = -(-len(tasks) // workers)
    futures = dask.map(_work, tasks, key="missmark", pure=False, sharing=sharing)
    waiting = dict(zip(futures, tasks, strict=True))
    del futures
    try:
        for future in as_completed(waiting, loop=dask.loop):  # type: ignore[no-untyped-call]
            try:
                result = future.result()
            except Exception as error:  # noqa: BLE001, as the caller reports it
                result = error
            yield waiting.pop(future), result
    finally:
        if waiting and dask.status == "running":
            dask.cancel(list(waiting))


class _Allowance:
    """A worker's threads and memory, which its tasks borrow so that together they keep to them."""

    def __init__(self, threads: int, memory: int) -> None:
        self.threads = threads
        self._memory = memory
        self._free = threads
        self._usable = 0
        self._changed = threading.Condition()

    @contextmanager
    def borrow(self, threads: int) -> Iterator[dict[str, object]]:
        with self._changed:
            self._changed.wait_for(lambda: self._free >= threads)
            if self._free == self.threads:
                self._usable = int(_USABLE * self._memory) - psutil.Process().memory_info().rss
            self._free -= threads
            memory = max(self._usable * threads // self.threads, _LEAST_MEMORY)
        try:
            yield {"threads": threads, "memory": memory}
        finally:
            with self._changed:
                self._free += threads
                self._changed.notify_all()


_allowances: dict[str, _Allowance] = {}


def _work(task: Task, sharing: int) -> Done:
    """Runs on a worker, which has about `sharing` tasks to do."""
    worker = get_worker()
    limits = worker.state.nthreads, worker.memory_manager.memory_limit or MEMORY_LIMIT
    allowance = _allowances.setdefault(worker.id, _Allowance(*limits))

    def run_on(threads: int) -> Done:
        with allowance.borrow(threads) as resources:
            return task.run({**resources, "temp_dir": worker.local_directory})

    threads = max(allowance.threads // sharing, 1)
    try:
        return run_on(threads)
    except MemoryError:
        if threads == allowance.threads:
            raise
    return run_on(allowance.threads)
