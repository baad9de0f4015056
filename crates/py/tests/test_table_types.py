"""Each type of column is read as its text would be, however the table is laid out."""

import datetime
import decimal
import sys

import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest

import missmark

KEYS = [3, 100, 3, 7, 100, 3]
TEXT = pyarrow.array([f"a key of more than twelve bytes: {key}" for key in KEYS])
NUMBERS = ["int8", "uint8", "int16", "uint32", "int64", "uint64", "float16", "float32", "float64"]


def counts(trace, **options):
    row = missmark.run(trace, "lru", 2, **options)[0]
    return row.requests, row.misses


@pytest.fixture(params=["in memory", "parquet"])
def stored(request, tmp_path):
    def store(table):
        if request.param == "in memory":
            return table
        pyarrow.parquet.write_table(table, tmp_path / "t.parquet", row_group_size=4)
        return tmp_path / "t.parquet"

    return store


@pytest.mark.parametrize(
    "keys",
    [
        *(pyarrow.array(KEYS).cast(kind) for kind in NUMBERS),
        *(TEXT.cast(kind) for kind in ["string", "large_string", "binary", pyarrow.string_view()]),
        TEXT.dictionary_encode(),
        pyarrow.array([-key for key in KEYS], "int16"),
        pyarrow.array([bytes([key, 0]) for key in KEYS], pyarrow.binary(2)),
        pyarrow.array([decimal.Decimal(key) / 8 for key in KEYS]),
        pyarrow.array(KEYS, pyarrow.timestamp("ns")),
        pyarrow.array(KEYS, pyarrow.date32()),
    ],
    ids=lambda keys: str(keys.type),
)
def test_keys_of_each_type(keys, stored):
    table = pyarrow.table({"key": keys})
    assert counts(stored(table)) == (6, 5)
    assert counts(stored(pyarrow.concat_tables([table.slice(2, 1), table.slice(2)]))) == (5, 4)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_timestamps_of_each_unit(unit, stored):
    times = pyarrow.array([1_700_000_000, 1_700_000_090], pyarrow.timestamp("s"))
    table = pyarrow.table(
        {"key": [1, 1], "time": times.cast(pyarrow.timestamp(unit, "Asia/Tokyo"))}
    )
    assert missmark.stats(stored(table))[0].time_span == 90


def test_a_null_size_is_the_last_known_one(stored):
    table = pyarrow.table({"key": [1, 2, 1], "size": [600, 700, None]})
    assert missmark.run(stored(table), "lru", "1KiB")[0].missed_bytes == 1900


def test_a_column_of_lists_is_refused_as_a_key(stored):
    with pytest.raises(ValueError, match="holds lists"):
        counts(stored(pyarrow.table({"key": [[1], [2]]})))


def test_polars_categories_and_objects():
    objects = polars.Series([object() for _ in KEYS], dtype=polars.Object)
    keys = polars.Series(TEXT.to_pylist(), dtype=polars.Categorical)
    assert counts(polars.DataFrame({"key": keys, "other": objects})) == (6, 5)


@pytest.mark.parametrize("has_arrow", [True, False])
def test_pandas_with_and_without_arrow(has_arrow, monkeypatch):
    start = pandas.Timestamp("2024-01-01", tz="Asia/Tokyo")
    frame = pandas.DataFrame(
        {
            "mixed": [1, True, "a", 1],
            "size": pandas.array([600, 700, 100, None], "Int64"),
            "age": [datetime.timedelta(seconds=at / 2) for at in range(4)],
        },
        index=pandas.Index(
            [start + datetime.timedelta(minutes=at) for at in range(4)], name="time"
        ),
    )
    if not has_arrow:
        monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert missmark.run(frame, "lru", "1KiB", key_col="mixed")[0].missed_bytes == 2000
    assert missmark.stats(frame, key_col="mixed")[0].time_span == 180
    assert missmark.stats(frame, key_col="mixed", time_col="age")[0].time_span == 1.5


def test_a_hierarchy_takes_a_column_of_addresses(stored, tmp_path):
    (tmp_path / "t.csv").write_text("address\n0\n8\n4096\n0\n")
    table = stored(pyarrow.table({"address": [0, 8, 4096, 0]}))
    found, expected = (
        [row.misses for row in missmark.cpu(trace, offset_col="address")]
        for trace in (table, tmp_path / "t.csv")
    )
    assert found == expected
    assert 2 in found
