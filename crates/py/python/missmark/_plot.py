"""Rows as a figure."""

import os
from collections.abc import Sequence

from matplotlib import pyplot, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._rows import Row

_MOST_PANELS = 24
_MARKERS = "osD^v"


def plot(rows: Sequence[Row]) -> Figure:
    if not rows or not all(hasattr(row, "miss_ratio") for row in rows):
        raise ValueError("there are no miss ratios to plot")
    panels: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        over_time = hasattr(row, "window")
        scale = f"{row.capacity:,} {row.unit}" if over_time else row.unit
        panels.setdefault((row.trace, scale), []).append(row)
    if len(panels) > _MOST_PANELS:
        raise ValueError(f"that would be {len(panels)} panels; plot a slice, or use to_pandas()")
    across = min(len(panels), 3)
    down = -(-len(panels) // across)
    figure = pyplot.figure(figsize=(5.5 * across, 3.8 * down), layout="constrained")
    policies = list(dict.fromkeys(row.policy for row in rows))
    for at, ((trace, scale), panel) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(down, across, at, title=os.path.basename(trace))
        _draw(axes, panel, scale, policies)
    return figure


def _draw(axes: Axes, rows: list[Row], scale: str, policies: list[str]) -> None:
    over_time = hasattr(rows[0], "window")
    # A policy looks the same in every panel.
    for at, policy in enumerate(policies):
        own = (row for row in rows if row.policy == policy)
        points = sorted((row.start if over_time else row.capacity, row.miss_ratio) for row in own)
        if points:
            axes.plot(
                *zip(*points, strict=True),
                label=policy,
                color=f"C{at}",
                linestyle="--" if policy.startswith(("belady", "lower-bound")) else "-",
                marker=_MARKERS[at // 10 % len(_MARKERS)],
                markersize=5 if len(points) < 10 else 2,
            )
    if not over_time:
        axes.set_xscale("log")
    axes.set_xlabel(f"request, with a cache of {scale}" if over_time else f"cache size in {scale}")
    axes.set_ylabel("miss ratio")
    axes.set_ylim(0, 1.08 * max(row.miss_ratio for row in rows) or 1)
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
