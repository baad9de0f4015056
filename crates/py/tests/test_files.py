"""The functions that write files."""

import pytest

import missmark
from support import command


def test_a_generated_trace_is_the_commands(tmp_path):
    ours, theirs = tmp_path / "a.csv", tmp_path / "b.csv"
    missmark.generate("zipf", ours, requests=1e3, objects=50, alpha=0.8, object_size=(10, "1KiB"))
    words = ["--requests", "1000", "--objects", "50", "--alpha", "0.8", "--object-size", "10..1KiB"]
    assert command("generate", "zipf", "-o", theirs, *words).returncode == 0
    assert ours.read_bytes() == theirs.read_bytes()


def test_keys_are_converted_and_what_is_lost_is_said(tmp_path):
    missmark.convert([7, 8], tmp_path / "a.csv", object_sizes=[1, 2])
    assert (tmp_path / "a.csv").read_text() == "key,size\n7,1\n8,2\n"
    with pytest.warns(UserWarning) as caught:
        missmark.convert(tmp_path / "a.csv", tmp_path / "b", to="keys")
    assert any("no place for the trace's sizes" in str(it.message) for it in caught)
    assert (tmp_path / "b").read_text() == "7\n8\n"


def test_a_report_is_returned_and_written(trace, tmp_path):
    html = missmark.report([trace, trace], tmp_path / "page.html", ["lru", "mru"])
    assert html == (tmp_path / "page.html").read_text() and "mru" in html
    assert "belady" in missmark.report([1, 2, 3] * 40)
    with pytest.raises(FileNotFoundError):
        missmark.report([trace, "misspelt"])
