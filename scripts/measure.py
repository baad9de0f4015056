"""What the scripts share: building, running, timing and tabulating."""

import json
import os
import platform
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "crates" / "py"
# The release of libCacheSim that missmark is compared with.
PEER = "libcachesim==0.3.5"

RELEASE = "7bdb180"
REAL_CACHES = ("--features", "missmark/real-caches")

Word = str | Path | int


@dataclass(frozen=True)
class Count:
    """The outcome of one simulation."""

    requests: int
    misses: int


@dataclass(frozen=True)
class Timing:
    """How long a command took, and what it counted if it simulated anything."""

    seconds: float
    counts: tuple[Count, ...] = ()


def note(message: str) -> None:
    """Reports progress, away from the results."""
    print(message, file=sys.stderr, flush=True)


def run(*command: Word, quiet: bool = True) -> str:
    """Returns a command's standard output. If it fails, ends the script with its message."""
    words = [str(word) for word in command]
    try:
        done = subprocess.run(words, capture_output=quiet, text=True, errors="replace", check=False)
    except OSError as error:
        sys.exit(f"error: cannot run {words[0]}: {error.strerror}")
    if done.returncode != 0:
        status = f"error: {shlex.join(words)} ended with status {done.returncode}"
        sys.exit(f"{status}\n{done.stderr or ''}")
    return done.stdout or ""


def show(*command: Word) -> None:
    """Runs a command with its output on the terminal."""
    run(*command, quiet=False)


def install(python: Path, *requirements: Word) -> None:
    run(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirements)


def environment(folder: Path, *requirements: Word) -> Path:
    """Returns the Python of a virtual environment that has the requirements."""
    python = folder / "bin" / "python"
    if not (folder / "bin" / "pip").exists():
        run(sys.executable, "-m", "venv", folder)
    note(f"installing packages in {folder}")
    install(python, *requirements)
    return python


def package_environment(profile: str, *options: str) -> Path:
    """Builds the wheel, and returns a Python that has it and the development tools."""
    python = environment(ROOT / "target" / "python", "-r", PACKAGE / "requirements-dev.txt")
    with tempfile.TemporaryDirectory() as folder:
        wheel = build_wheel(python, profile, folder, options=options)
        install(python, "--force-reinstall", "--no-deps", wheel)
    return python


def build_wheel(
    python: Path,
    profile: str,
    folder: str | Path,
    checkout: Path = ROOT,
    options: Sequence[str] = (),
) -> Path:
    note("building the wheel")
    run(
        *(python, "-m", "maturin", "build", "--profile", profile, "--out", folder, *options),
        *("--interpreter", python, "--manifest-path", checkout / "crates/py/Cargo.toml"),
    )
    return next(Path(folder).glob("*.whl"))


def build_missmark(checkout: Path = ROOT) -> Path:
    """Builds the release binary and returns its path, wherever Cargo put it."""
    note("building missmark")
    messages = run(
        *("cargo", "build", "--release", "--locked", "--package", "missmark"),
        *("--manifest-path", checkout / "Cargo.toml", "--message-format=json-render-diagnostics"),
    )
    executables = (json.loads(line).get("executable") for line in messages.splitlines())
    return Path(next(path for path in executables if path))


def earlier_missmark(commit_or_binary: str) -> Path:
    """A binary as it is given, or the release binary of a commit, built under target/commits."""
    if Path(commit_or_binary).is_file():
        return Path(commit_or_binary).absolute()
    commit = run("git", "-C", ROOT, "rev-parse", "--short", commit_or_binary).strip()
    checkout = ROOT / "target" / "commits" / commit
    if not checkout.exists():
        run("git", "clone", "--quiet", "--no-checkout", ROOT, checkout)
    run("git", "-C", checkout, "checkout", "--quiet", commit)
    return build_missmark(checkout)


def time_command(*command: Word) -> Timing:
    """Times a whole process."""
    start = time.perf_counter()
    run(*command)
    return Timing(time.perf_counter() - start)


def time_missmark(missmark: Path, *arguments: Word) -> Timing:
    """Times a whole missmark process, and keeps the counts of its rows."""
    start = time.perf_counter()
    output = run(missmark, *arguments, "--json")
    seconds = time.perf_counter() - start
    rows: list[dict[str, Any]] = json.loads(output)["results"]
    return Timing(seconds, tuple(Count(row["requests"], row["misses"]) for row in rows))


def interleave(jobs: Mapping[str, Callable[[], Timing]], runs: int) -> dict[str, list[Timing]]:
    """Runs the jobs in turn, so that a slow spell of the machine falls on all of them."""
    timings: dict[str, list[Timing]] = {name: [] for name in jobs}
    for _ in range(runs):
        for name, job in jobs.items():
            timings[name].append(job())
    return timings


def median_seconds(timings: Sequence[Timing]) -> float:
    return statistics.median(timing.seconds for timing in timings)


def describe_machine() -> str:
    """The processor and how many of its threads there are, to print beside the figures."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{next(models, platform.machine())}, {os.cpu_count()} threads"


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
