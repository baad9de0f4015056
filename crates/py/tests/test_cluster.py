"""Sweeps on a real cluster of two worker processes on loopback."""

import os
import signal
import sys
import time

import cloudpickle
import pytest
from distributed import Client, LocalCluster

import missmark
import support
from support import Lru

cloudpickle.register_pickle_by_value(support)
cloudpickle.register_pickle_by_value(sys.modules[__name__])

MEMORY = 1 << 30
WORK = (["lru", "random", "belady"], [5, "10%"])


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            memory_limit=MEMORY,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=tmp_path_factory.mktemp("workers"),
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def client(cluster):
    cluster.wait_for_workers(2, timeout=60)
    cluster.run(start_log)
    return cluster


def start_log():
    """Has a worker note each task's path, places and resources, and when it ran."""
    from missmark._task import Task

    run = Task.unlogged = getattr(Task, "unlogged", Task.run)
    Task.log = []

    def logged(task, resources):
        start = time.monotonic()
        try:
            return run(task, resources)
        finally:
            Task.log.append((task.path, task.places, resources, start, time.monotonic()))

    Task.run = logged


def logs(client):
    return list(client.run(lambda: sys.modules["missmark._task"].Task.log).values())


def tasks(client):
    return sorted(entry[:2] for log in logs(client) for entry in log)


def test_each_trace_is_one_task_and_the_rows_are_runs(client, traces):
    rows = missmark.sweep(traces, *WORK, seed=5, client=client)
    assert rows == [row for path in traces for row in missmark.run(path, *WORK, seed=5)]
    assert tasks(client) == [(path, [0, 1, 2, 3, 4, 5]) for path in traces]


@pytest.mark.parametrize("options", [{}, {"sample": 0.5, "warmup": "10%"}])
def test_one_trace_is_split_among_the_workers(client, trace, options):
    work = (["lru", "belady", Lru], [50, "10%", "5%bytes"])
    rows = missmark.sweep([trace], *work, client=client, **options)
    assert rows == missmark.run(trace, *work, **options)
    parts = [places for _, places in tasks(client)]
    assert len(parts) == 2 and sorted(parts[0] + parts[1]) == list(range(9))


def test_a_relative_path_is_the_callers(client, traces, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert missmark.sweep(["0.keys"], *WORK, client=client) == missmark.run("0.keys", *WORK)


@pytest.mark.parametrize("count", [1, 4])
def test_tasks_together_keep_to_their_workers_threads_and_memory(client, traces, count):
    def slow(capacity):
        time.sleep(0.2)
        return Lru(capacity)

    missmark.sweep(traces[:count], slow, [5, 6], client=client)
    assert tasks(client)
    for log in logs(client):
        for *_, moment, _ in log:
            running = [given for _, _, given, start, end in log if start <= moment < end]
            assert sum(given["threads"] for given in running) <= 2
            assert sum(given["memory"] for given in running) < 0.8 * MEMORY


def test_a_checkpoint_spares_the_cluster(client, traces, tmp_path):
    kept = tmp_path / "kept"
    missmark.sweep(traces[:2], *WORK, client=client, checkpoint=kept)
    rows = missmark.sweep(traces, *WORK, client=client, checkpoint=kept)
    assert missmark.sweep(traces, *WORK, client=client, checkpoint=kept) == rows
    assert rows == missmark.sweep(traces, *WORK)
    assert [path for path, _ in tasks(client)] == traces


def test_a_bad_trace_loses_nothing_else(client, trace, damaged):
    with pytest.warns(UserWarning, match="damaged.csv.*line 3"):
        rows = missmark.sweep([damaged, trace], "lru", "1KiB", client=client)
    assert rows == missmark.run(trace, "lru", "1KiB")
    assert list(rows.failures) == [damaged]


def test_a_worker_that_is_killed_in_mid_replay_loses_nothing(client, traces, tmp_path):
    fuse = tmp_path / "fuse"
    fuse.touch()

    class Fatal(Lru):
        def evict(self):
            try:
                fuse.unlink()
            except FileNotFoundError:
                return super().evict()
            os.kill(os.getpid(), signal.SIGKILL)

    before = set(client.run(os.getpid).values())
    rows = missmark.sweep(traces, ["belady", Fatal], [5, 50], client=client)
    assert not fuse.exists() and not rows.failures
    assert rows == missmark.sweep(traces, ["belady", ("Fatal", Lru)], [5, 50])
    client.wait_for_workers(2, timeout=60)
    assert len(before - set(client.run(os.getpid).values())) == 1
