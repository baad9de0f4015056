"""Sweeps without a cluster, and their checkpoints."""

import os
import shutil
from pathlib import Path

import pytest

import missmark
from missmark._task import Task
from support import Lru, command_rows, dicts


@pytest.fixture
def computed(monkeypatch):
    """The file and number of simulations of each task that runs."""
    log, run = [], Task.run

    def logged(task, resources):
        log.append((Path(task.path).name, len(task.places)))
        return run(task, resources)

    monkeypatch.setattr(Task, "run", logged)
    return log


def test_rows_are_the_commands(traces):
    paths = [*reversed(traces), traces[0]]
    rows = missmark.sweep(paths, ["random", "belady"], ["10%", 7], seed=3, warmup=100)
    words = ["-p", "random,belady", "-s", "10%,7", "--seed", "3", "--warmup", "100"]
    assert dicts(rows) == command_rows("run", *paths, *words)
    assert dicts(missmark.sweep(traces)) == command_rows("run", *traces)


def test_a_mistake_is_raised_before_any_work(traces, computed):
    with pytest.raises(ValueError, match="lur"):
        missmark.sweep(traces, "lur")
    assert computed == []


def test_only_what_is_missing_is_computed(traces, tmp_path, computed):
    kept = tmp_path / "kept"
    first = missmark.sweep(traces[:1], "lru", [5, "10%"], checkpoint=kept)
    assert missmark.sweep(traces[:1], "LRU", [5, "10%"], checkpoint=kept) == first
    assert computed == [("0.keys", 2)]
    wider = (traces[:2], ["fifo", "lru"], ["10%", 9, 5])
    rows = missmark.sweep(*wider, checkpoint=kept)
    assert computed[1:] == [("0.keys", 4), ("1.keys", 6)]
    assert rows == missmark.sweep(*wider)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"warmup": 9},
        {"limit": 99},
        {"sample": 0.5},
        {"sizes": ["1.001%"]},
        {"policies": ["s3fifo:small=0.1001"]},
    ],
)
def test_other_work_is_not_taken_for_the_kept(traces, tmp_path, computed, change):
    work = {"policies": ["s3fifo"], "sizes": ["1%"], "checkpoint": tmp_path / "kept"}
    missmark.sweep(traces[0], **work)
    missmark.sweep(traces[0], **work | change)
    assert len(computed) == 2


def test_a_changed_trace_is_computed_again_though_its_size_and_date_are_the_same(tmp_path):
    path, kept = tmp_path / "a.keys", tmp_path / "kept"
    path.write_text("1\n1\n")
    before = path.stat()
    assert missmark.sweep(path, "lru", 1, checkpoint=kept)[0].misses == 1
    while path.stat().st_ctime_ns == before.st_ctime_ns:
        path.write_text("1\n2\n")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert missmark.sweep(path, "lru", 1, checkpoint=kept)[0].misses == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:50],
        lambda text: "[]",
        lambda text: text.replace('"misses": ', '"misses": 1'),
    ],
)
def test_a_damaged_checkpoint_is_computed_again(traces, tmp_path, damage):
    kept = tmp_path / "kept"
    rows = missmark.sweep(traces[0], checkpoint=kept)
    (file,) = kept.iterdir()
    file.write_text(damage(file.read_text()))
    assert missmark.sweep(traces[0], checkpoint=kept) == rows


def test_a_python_policy_is_never_kept(traces, tmp_path, computed):
    for _ in range(2):
        missmark.sweep(traces[0], ["lru", Lru], 5, checkpoint=tmp_path / "kept")
    assert computed == [("0.keys", 2), ("0.keys", 1)]


def test_an_interrupted_sweep_keeps_what_was_finished(traces, tmp_path, computed):
    def interrupt_the_third(capacity):
        if len(computed) == 3:
            raise KeyboardInterrupt
        return Lru(capacity)

    with pytest.raises(KeyboardInterrupt):
        missmark.sweep(traces, ["lru", interrupt_the_third], 5, checkpoint=tmp_path / "kept")
    missmark.sweep(traces, "lru", 5, checkpoint=tmp_path / "kept")
    assert computed[3:] == [("2.keys", 1), ("3.keys", 1)]


def test_a_bad_trace_is_named_and_loses_nothing_else(trace, damaged):
    with pytest.warns(UserWarning) as warned:
        rows = missmark.sweep([damaged, trace, "absent"], "lru", "1KiB")
    assert rows == missmark.run(trace, "lru", "1KiB")
    assert {name: type(error) for name, error in rows.failures.items()} == {
        damaged: ValueError,
        "absent": FileNotFoundError,
    }
    assert "damaged.csv" in str(warned[0].message) and "line 3" in str(warned[0].message)


def test_a_checkpoint_of_the_first_version_is_used_whole(tmp_path, computed, monkeypatch):
    fixtures = Path(__file__).parents[3] / "fixtures"
    kept = shutil.copytree(fixtures / "checkpoint-v1", tmp_path / "kept")
    monkeypatch.setattr("missmark._checkpoint._state_of", lambda path: [1, 2, 3])
    work = {"policies": "lru,s3fifo", "sizes": [2, "1KiB"], "seed": 3, "warmup": 1, "header": True}
    rows = missmark.sweep("/traces/numbers.csv", checkpoint=kept, **work)
    assert computed == []
    fresh = missmark.run(fixtures / "numbers.csv", **work)
    assert dicts(rows) == [row | {"trace": "/traces/numbers.csv"} for row in dicts(fresh)]


def test_a_folders_rows_compare_as_the_command_does(traces, tmp_path):
    folder = tmp_path / "set"
    folder.mkdir()
    for trace in traces:
        shutil.copy(trace, folder)
    policies, sizes = "lru,s3fifo:small=0.10/0.3,belady", "10%,3..4"
    rows = missmark.sweep(folder, policies, sizes).compare(versus="lru")
    words = ["-p", policies, "-s", sizes, "--versus", "lru"]
    assert len(rows) == 12 and dicts(rows) == command_rows("compare", folder, *words)
    assert [axes.get_title() for axes in rows.plot().axes] == ["at 10%", "at 3", "at 4"]
    with pytest.raises(ValueError, match='baseline "fifo" at "7"; choose another with versus='):
        missmark.sweep(folder, "lru", 7).compare()


def test_a_kept_row_has_the_size_as_it_is_given_now(traces, tmp_path, computed):
    missmark.sweep(traces[0], "lru", "1000", checkpoint=tmp_path / "kept")
    rows = missmark.sweep(traces[0], "lru", "1_000", checkpoint=tmp_path / "kept")
    assert rows[0].size == "1_000" and len(computed) == 1
