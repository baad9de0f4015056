"""Each function gives what the command prints."""

import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import missmark
from support import command, command_rows, dicts, misses


def test_counts_worked_out_on_paper():
    rows = missmark.run(list("abcadbacda"), ["lru", "fifo"], [3, 2])
    assert [(row.policy, row.capacity, row.requests, row.misses) for row in rows] == [
        ("lru", 3, 10, 7),
        ("lru", 2, 10, 10),
        ("fifo", 3, 10, 5),
        ("fifo", 2, 10, 10),
    ]


@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        ({}, "run"),
        (
            {"policies": ["LRU", "s3fifo:small=0.2", "belady"], "sizes": [100, "10%", "64KiB"]},
            "run -p LRU,s3fifo:small=0.2,belady -s 100,10%,64KiB",
        ),
        ({"policies": "all", "sizes": 50}, "run -p all -s 50"),
        ({"policies": "random", "seed": 7, "warmup": "10%"}, "run -p random --seed 7 --warmup 10%"),
        ({"limit": 999, "every": 400, "threads": 1}, "run --limit 999 --every 400"),
        ({"sample": 0.5, "sizes": 1000}, "run --sample 0.5 -s 1000"),
        ({"key_col": "size", "header": True}, "run --key-col size --header"),
        ({}, "mrc"),
        ({"bytes": True}, "mrc --bytes"),
        ({"policies": ["lru", "fifo"], "target": 0.2}, "mrc -p lru,fifo --target 0.2"),
        ({}, "stats"),
        ({"policies": "arc,random", "sizes": "64,1%"}, "verify -p arc,random -s 64,1%"),
        ({"sizes": np.array([10.0, 1e3]), "limit": 5e3}, "run -s 10,1000 --limit 5000"),
        ({"sizes": np.int32(10), "warmup": np.float32(7)}, "run -s 10 --warmup 7"),
        ({"policies": ["lru", "marking"], "sizes": [64]}, "bounds -p lru,marking -s 64"),
    ],
)
def test_rows_are_the_commands(trace, arguments, line):
    name, *words = line.split()
    rows = getattr(missmark, name)(trace, **arguments)
    assert dicts(rows) == command_rows(name, trace, *words)


def test_any_path_is_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("--é, x.gz").write_bytes(gzip.compress(b"1\n2\n1\n"))
    for path in ("--é, x.gz", Path("--é, x.gz")):
        assert misses(missmark.run(path, "lru", 2)) == [2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"policies": ["lur"]}, ["-p", "lur"]),
        ({"sizes": ["1M"]}, ["-s", "1M"]),
        ({"sizes": [0.1]}, ["-s", "0.1"]),
    ],
)
def test_bad_usage_has_the_commands_message(trace, arguments, words):
    with pytest.raises(ValueError) as raised:
        missmark.run(trace, **arguments)
    assert str(raised.value) in " ".join(command("run", trace, *words).stderr.split())


def test_messages_name_keywords(trace):
    with pytest.raises(ValueError, match="shorten warmup=$"):
        missmark.run(trace, warmup=10**9)
    with pytest.raises(ValueError, match="size column with size_col=$"):
        missmark.run([1, 2], sizes="1KiB")
    with pytest.raises(ValueError, match='^limit: "-1" is not a whole number'):
        missmark.run(trace, limit=-1)


def test_a_hierarchy_gives_the_commands_rows(tmp_path):
    path = tmp_path / "program.lackey"
    path.write_text("".join(f" L {at * 40 % 9000 + 4096:08x},8\n" for at in range(3000)))
    rows = missmark.cpu(path, "lru,belady", l1d=("1KiB", 2, 64), l2="4KiB,4,64", verify=True)
    words = ["-p", "lru,belady", "--l1d", "1KiB,2,64", "--l2", "4KiB,4,64", "--verify"]
    assert len(rows) == 4 and dicts(rows) == command_rows("cpu", path, *words)
    rows = missmark.cpu(path, prefetch="l2:next-line", inclusive=True)
    assert dicts(rows) == command_rows("cpu", path, "--prefetch", "l2:next-line", "--inclusive")


def test_bad_input_has_the_commands_message(damaged, tmp_path):
    for path, kind in [(damaged, ValueError), (tmp_path / "absent", FileNotFoundError)]:
        with pytest.raises(kind) as raised:
            missmark.run(path, sizes="1KiB")
        expected = command("run", path, "-s", "1KiB").stderr
        assert expected.replace("--skip-bad-lines", "skip_bad_lines=") == f"error: {raised.value}\n"


def test_too_little_memory_is_a_memory_error(trace):
    with pytest.raises(MemoryError):
        missmark.run(trace, memory="1KiB")


def test_mistakes_in_a_call_are_refused(trace):
    with pytest.raises(TypeError, match="'polices'"):
        missmark.run(trace, polices=["lru"])
    with pytest.raises(ValueError, match="at least one policy"):
        missmark.run(trace, [])
    with pytest.raises(ValueError, match="at least one size"):
        missmark.run(trace, sizes=[])


def test_skipped_lines_are_warned_of(damaged):
    with pytest.warns(UserWarning, match="1 bad line skipped"):
        assert missmark.run(damaged, "lru", "1KiB", skip_bad_lines=True)[0].requests == 2


def test_the_installed_command_has_the_exit_statuses(trace):
    installed = Path(sys.executable).with_name("missmark")
    version = subprocess.run([installed, "--version"], capture_output=True, text=True, check=True)
    assert version.stdout == f"missmark {missmark.__version__}\n"
    assert command("verify", trace, "-p", "lru", "-s", 10).returncode == 0
    assert command("run").returncode == 2


def test_the_installed_command_can_benchmark_against_itself(trace):
    installed = Path(sys.executable).with_name("missmark")
    words = ["-p", "lru", "-s", 10, "--limit", 2000, "--against", installed, "--threshold", "90%"]
    done = command("bench", trace, *words)
    assert done.returncode == 0, done.stderr


def test_the_extras_are_optional(trace):
    script = f"""
import sys
sys.modules.update(pandas=None, matplotlib=None, dask=None, distributed=None)
import missmark
rows = missmark.sweep([{trace!r}], "lru", 10)
for method in rows.to_pandas, rows.plot:
    try:
        method()
    except ImportError as error:
        print(error)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "missmark[pandas]" in output and "missmark[matplotlib]" in output


def test_steps_and_targets_are_the_commands(trace):
    rows = missmark.explain(trace, "clock,optimal", 4, start=50, count=5)
    words = ["-p", "clock,optimal", "-s", "4", "--from", "50", "-n", "5"]
    assert len(rows) == 10 and dicts(rows) == command_rows("explain", trace, *words)
    rows = missmark.mrc(trace, "sieve", target_hit="30%")
    assert dicts(rows) == command_rows("mrc", trace, "-p", "sieve", "--target-hit", "30%")
    assert "a hit ratio of at least 30%" in missmark.report(trace, target_hit=0.3)


@pytest.mark.skipif(not shutil.which("valgrind"), reason="needs valgrind")
def test_a_program_is_replayed_at_once_and_its_misses_have_places(tmp_path):
    profile = tmp_path / "profile"
    work = {"l1d": "4KiB,4,64", "command": ["true"]}
    rows = missmark.cpu(by="object", top=1, callgrind=profile, **work)
    assert [row.group[:3] for row in rows] == ["ld-", "(ot"]
    assert f"totals: {sum(row.misses for row in rows)} " in profile.read_text()
    with pytest.raises(TypeError, match="either"):
        missmark.cpu("t.mmr", **work)
