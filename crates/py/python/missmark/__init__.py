"""Replays a recorded trace through cache eviction policies and counts the misses.

>>> import missmark
>>> rows = missmark.run([1, 2, 3, 1, 2, 3], policies=["lru", "belady"], sizes=[2])
>>> [(row.policy, row.misses) for row in rows]
[('lru', 6), ('belady', 4)]

Policies and sizes are written as for the `missmark` command, whose flags are keywords here.
"""

from ._commands import bounds, cpu, explain, mrc, run, stats, verify
from ._files import convert, generate, report
from ._native import VERSION as __version__
from ._policy import Capacity, Plugin, Policy
from ._read import Batch, read
from ._rows import Row, Rows
from ._sweep import sweep

__all__ = [
    "Batch",
    "Capacity",
    "Plugin",
    "Policy",
    "Row",
    "Rows",
    "__version__",
    "bounds",
    "convert",
    "cpu",
    "explain",
    "generate",
    "mrc",
    "read",
    "report",
    "run",
    "stats",
    "sweep",
    "verify",
]
