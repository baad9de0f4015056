"""Replays a recorded trace through cache eviction policies and counts the misses.

>>> import missmark
>>> rows = missmark.run([1, 2, 3, 1, 2, 3], policies=["lru", "belady"], sizes=[2])
>>> [(row.policy, row.misses) for row in rows]
[('lru', 6), ('belady', 4)]

Policies, sizes, options and messages are those of the `missmark` command.
"""

from ._commands import bounds, mrc, run, stats
from ._native import VERSION as __version__
from ._policy import Policy
from ._read import Batch, read
from ._rows import Row, Rows
from ._sweep import sweep

__all__ = [
    "Batch",
    "Policy",
    "Row",
    "Rows",
    "__version__",
    "bounds",
    "mrc",
    "read",
    "run",
    "stats",
    "sweep",
]
