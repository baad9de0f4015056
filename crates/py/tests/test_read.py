from pathlib import Path

import numpy as np
import pytest

import missmark


def test_batches_are_the_whole_trace(tmp_path):
    keys = np.random.default_rng(2).integers(0, 300_000, 1_000_000).astype(np.uint64) << 40
    path = tmp_path / "long.keys"
    path.write_text("\n".join(map(str, keys.tolist())))
    batches = list(missmark.read(path))
    assert len(batches) > 1
    assert np.array_equal(np.concatenate(batches), keys)
    assert max(batch.ids.max() for batch in batches) + 1 == len(np.unique(keys))
    assert (batches[0].sizes, batches[0].times, batches[0].writes) == (None, None, None)


def test_columns_and_options(tmp_path):
    path = tmp_path / "web.csv"
    path.write_text("time,key,size,op\n1,/a,100,get\n2,7,200,set\n2.5,/a,100,get\n3,7,1,delete\n")
    (batch,) = missmark.read(path)
    assert batch.ids.tolist() == [0, 1, 0]
    assert batch.keys.tolist() == ["/a", 7, "/a"]
    assert batch.sizes.tolist() == [100, 200, 100]
    assert batch.times.tolist() == [1, 2, 2.5]
    assert batch.writes.tolist() == [False, True, False]
    assert [batch.keys.tolist() for batch in missmark.read(path, ops="write")] == [[7]]
    assert sum(map(len, missmark.read(path, limit=2))) == 2


def test_a_damaged_trace_is_never_just_shorter(damaged):
    with pytest.raises(ValueError, match="line 3"):
        list(missmark.read(damaged))
    with pytest.warns(UserWarning, match="1 bad line skipped"):
        assert sum(map(len, missmark.read(damaged, skip_bad_lines=True))) == 2


@pytest.mark.parametrize(
    ("text", "written"), [("key,size,op\na,1,get\nb,20,set\n", 20), ("key,size\na,1\nb,20\n", 0)]
)
def test_the_documented_sum_counts_only_writes(tmp_path, text, written):
    page = (Path(__file__).parents[3] / "docs/reference/python.md").read_text()
    (example,) = (block for block in page.split("```") if block.startswith("python\nwritten"))
    path = tmp_path / "trace.csv"
    path.write_text(text)
    names = {"missmark": missmark}
    exec(example.removeprefix("python").replace("trace.zst", str(path)), names)  # noqa: S102
    assert names["written"] == written
