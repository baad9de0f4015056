"""Traces that are given in memory."""

import os
import tracemalloc
from pathlib import Path

import numpy as np
import pandas
import pytest

import missmark
from support import dicts, misses

WORK = (["lru", "s3fifo", "belady"], [100, "10%"])


@pytest.mark.parametrize(
    "spell",
    [
        lambda keys: keys,
        lambda keys: keys.astype(np.uint16),
        lambda keys: keys.astype(np.int32) - 2_500,
        lambda keys: keys.astype(">i8"),
        lambda keys: keys.astype(np.uint64) << np.uint64(50),
        lambda keys: np.column_stack([keys, keys * 0])[:, 0],
        lambda keys: keys[::-1].copy()[::-1],
        lambda keys: np.rec.fromarrays([keys * 0, keys], formats="u1,i8")["f1"],
        lambda keys: keys / 2,
        lambda keys: keys.astype(str),
        lambda keys: keys.tolist(),
        lambda keys: [key - 2_500 for key in keys.tolist()],
        lambda keys: [key << 64 for key in keys.tolist()],
        lambda keys: tuple((key % 7, key // 7) for key in keys.tolist()),
        lambda keys: (f"/{key}" for key in keys),
        lambda keys: pandas.Series(keys),
        lambda keys: pandas.Series(keys.astype(str)),
        lambda keys: pandas.Series(keys, dtype="category"),
        lambda keys: pandas.Series(keys + 2**60, dtype="Int64"),
    ],
)
def test_keys_count_as_the_file_does(trace, keys, spell):
    assert misses(missmark.run(spell(keys), *WORK)) == misses(missmark.run(trace, *WORK))


def test_keys_that_differ_stay_different():
    for keys in ([-1, 2**64 - 1], [1, "1", b"1"], [2**53, 2**53 + 1, 0.5], ["a", "a\0", "a "]):
        assert missmark.stats(keys)[0].objects == len(keys)


@pytest.mark.parametrize("spell", [np.asarray, np.ndarray.tolist, lambda sizes: sizes / 1])
def test_sizes_count_as_the_files_do(trace, keys, sizes, spell):
    work = (["lru", "belady"], ["64KiB", "5%bytes", 100])
    rows = missmark.run(keys, *work, object_sizes=spell(sizes), warmup="10%")
    expected = missmark.run(trace, *work, warmup="10%")
    assert dicts(rows) == [{**row, "trace": "keys"} for row in dicts(expected)]


def test_every_function_takes_keys(trace, keys):
    assert misses(missmark.mrc(keys)) == misses(missmark.mrc(trace))
    assert misses(missmark.bounds(keys, "lru", 9)) == misses(missmark.bounds(trace, "lru", 9))
    assert missmark.stats(keys, limit=5_000)[0].objects == len(set(keys[:5_000]))
    sampled = [misses(missmark.run(it, "lru", 500, sample=0.2)) for it in (keys, trace)]
    assert sampled[0] == sampled[1]


def test_an_array_is_not_copied():
    keys = np.broadcast_to(np.int64(7), 5_000_000)
    missmark.run(keys[:1], "lru", 1, object_sizes=keys[:1])
    tracemalloc.start()
    row = missmark.run(keys, "lru", "1KiB", object_sizes=keys)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (row.requests, row.misses, row.bytes) == (5_000_000, 1, 35_000_000)
    assert peak < 1_000_000


@pytest.mark.parametrize(
    ("keys", "arguments", "message"),
    [
        ([], {}, "no requests"),
        (np.zeros((3, 2), int), {}, "one dimension"),
        (np.array([1, np.nan]), {}, "index 1 is missing"),
        (["a", "b", None], {}, "index 2 is missing"),
        (pandas.Series([1, None], dtype="Int64"), {}, "index 1 is missing"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, "masked"),
        ([1, 2], {"sizes": "1KiB"}, "sizes"),
        ([1, 2], {"object_sizes": [1]}, "2 keys and 1 object_sizes"),
        ([1, 2], {"object_sizes": [1, -1]}, r"object_sizes\[1\] is -1"),
        ([1, 2], {"object_sizes": [1.5, 1]}, r"object_sizes\[0\] is 1.5"),
        ([1, 2], {"object_sizes": ["1", "2"]}, "whole numbers"),
        ("web.csv", {"object_sizes": [1]}, "its own sizes"),
    ],
)
def test_bad_keys_and_sizes_are_refused(keys, arguments, message):
    with pytest.raises(ValueError, match=message):
        missmark.run(keys, **arguments)


def test_keys_need_an_order():
    with pytest.raises(TypeError, match="not a set"):
        missmark.run({1, 2})


def test_a_list_of_files_is_not_silently_keys(traces):
    for names in (traces, ["mistyped.keys", *traces], list(map(os.fsencode, traces))):
        with pytest.warns(UserWarning, match="missmark.sweep"):
            missmark.run(names)


def test_paths_files_and_batches_are_not_keys(traces):
    paths = [Path(name) for name in traces]
    folder = paths[0].parent
    for mistake in (paths * 2, ["a", Path("absent")], folder.glob("*"), np.array(paths)):
        with pytest.raises(TypeError, match="PosixPath is not a key.*missmark.sweep"):
            missmark.run(mistake)
    with open(traces[0]) as file, pytest.raises(TypeError, match="give their paths"):
        missmark.stats([file])
    with pytest.raises(TypeError, match="Batch is not a key"):
        missmark.mrc(missmark.read(traces[0]))
