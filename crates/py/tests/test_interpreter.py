"""The interpreter goes on during a replay."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import missmark


def test_other_threads_run_meanwhile(tmp_path):
    """The replay can end only if Python goes on writing to its pipe."""
    pipe = tmp_path / "pipe.keys"
    os.mkfifo(pipe)
    writer = threading.Thread(target=pipe.write_text, args=["1\n2\n" * 500_000], daemon=True)
    writer.start()
    assert missmark.run(pipe, "lru", 1)[0].misses == 1_000_000


@pytest.mark.parametrize(
    "call",
    [
        "missmark.run(endless, 'lru', 1)",
        "missmark.run(endless, Lru, 1)",
        "missmark.mrc(endless)",
        "missmark.stats(endless)",
        "missmark.run('-', 'lru', 1)",
        "list(missmark.read('-'))",
    ],
)
def test_ctrl_c_stops_a_call_and_the_next_one_works(call):
    script = f"""
import numpy, os, signal, threading, missmark
from support import Lru
signal.signal(signal.SIGINT, signal.default_int_handler)
endless = numpy.broadcast_to(numpy.int8(1), 10**15)
threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    {call}
except KeyboardInterrupt:
    print(missmark.run([1, 2, 1], "lru", 2)[0].misses)
"""
    silent, held_open = os.pipe()
    output = subprocess.check_output(
        [sys.executable, "-c", script], stdin=silent, cwd=Path(__file__).parent, timeout=60
    )
    os.close(silent)
    os.close(held_open)
    assert output == b"2\n"


def test_ctrl_c_ends_the_command(tmp_path):
    pipe = tmp_path / "pipe.keys"
    os.mkfifo(pipe)
    line = [sys.executable, "-m", "missmark", "convert", pipe, "-o", tmp_path / "out.mmt"]
    with subprocess.Popen(line) as child, pipe.open("w") as writer:
        print("1\n" * 1_000_000, file=writer, flush=True)
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == -signal.SIGINT
    assert os.listdir(tmp_path) == ["pipe.keys"]


def test_a_forked_child_can_replay():
    """As under `multiprocessing`, where the parent's threads do not follow."""
    script = """
import multiprocessing, missmark
rows = missmark.run(range(100_000), "lru", 5)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply_async(missmark.run, (range(100_000), "lru", 5)).get(30) == rows
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
