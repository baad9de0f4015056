"""Tables are read as the same file would be."""

import datetime

import pandas
import polars
import pyarrow
import pytest

import missmark
from support import misses

pytestmark = pytest.mark.parametrize("table", [pandas.DataFrame, polars.DataFrame, pyarrow.table])


def test_columns_have_their_roles(table):
    start = datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC)
    trace = table(
        {
            "tags": [[1], [], [2, 3], [4], [5]],
            "page": ["a,b", 'c"\n', "a,b", "a,b", 'c"\n'],
            "length": [600.0, 700.0, 0.0, 600.0, 700.0],
            "op": ["get", "set", "delete", "get", "get"],
            "time": [start + datetime.timedelta(seconds=at) for at in range(5)],
        }
    )
    rows = missmark.run(trace, "lru", ["1KiB", "2KiB"], key_col="page", size_col="length")
    assert [(row.requests, row.missed_bytes) for row in rows] == [(4, 2600), (4, 1300)]
    assert missmark.stats(trace, key_col=2)[0].time_span == 4


@pytest.mark.parametrize(
    "keys",
    [
        ["a", " a", "a "],
        ["7", "07", "7.0"],
        [b"\xff", b"\xfe", b"a"],
        [2**62, 2**62 + 1, -1],
        ["#a", "key", "b"],
    ],
)
def test_different_keys_stay_different(table, keys):
    rows = missmark.run(table({"key": keys * 2}), "lru", 3)
    assert (rows[0].requests, misses(rows)) == (6, [3])


@pytest.mark.parametrize("keys", [["a", None, "a"], [1.0, float("nan"), 1.0]])
def test_a_missing_key_is_refused(table, keys):
    for columns in {"key": keys}, {"key": keys, "size": [1, None, 1]}:
        with pytest.raises(ValueError, match="line 3"):
            missmark.run(table(columns), "lru", 1)


def test_unknown_columns_are_asked_for(table):
    with pytest.raises(ValueError, match="key_col="):
        missmark.run(table({"left": [1, 2, 1], "right": [3, 4, 3]}))
