"""Rows as a figure."""

import itertools
import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from matplotlib import pyplot, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ._rows import Row

_MOST_PANELS = 24
_MARKERS = "osD^v"
# As in the report, where these policies always have these colours.
_USUAL = ["lru", "fifo", "sieve", "s3fifo", "arc", "clock"]
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]


@dataclass(frozen=True)
class _Pen:
    colour: str
    dashes: Literal["-", "--"]
    marker: str


def _pens(rows: Sequence[Row]) -> dict[str, _Pen]:
    policies = list(dict.fromkeys(row.policy for row in rows))
    taken = {at for at, name in enumerate(_USUAL) if name in policies}
    free, inks = (at for at in itertools.count() if at not in taken), itertools.cycle(_MARKERS)

    def pen(policy: str) -> _Pen:
        if policy.startswith(("belady", "lower-bound")):
            return _Pen("#222222", "--", next(inks))
        turn, at = divmod(_USUAL.index(policy) if policy in _USUAL else next(free), len(_COLOURS))
        return _Pen(_COLOURS[at], "-", _MARKERS[turn % len(_MARKERS)])

    return {policy: pen(policy) for policy in policies}


def plot(rows: Sequence[Row]) -> Figure:
    if rows and all(hasattr(row, "median_reduction") for row in rows):
        return _boxes(rows)
    if not rows or not all(hasattr(row, "miss_ratio") for row in rows):
        raise ValueError("there are no miss ratios to plot")
    panels: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        over_time = hasattr(row, "window")
        scale = f"{row.capacity:,} {row.unit}" if over_time else row.unit
        panels.setdefault((row.trace, scale), []).append(row)
    pens = _pens(rows)
    columns = -(-len(pens) // 14)
    legend = columns * (0.7 + 0.08 * max(map(len, pens)))
    figure, all_axes = _grid([os.path.basename(trace) for trace, _ in panels], 3.8, legend)
    lines: dict[str, Line2D] = {}
    for axes, ((_, scale), panel) in zip(all_axes, panels.items(), strict=True):
        lines |= _draw(axes, panel, scale, pens)
    figure.legend(lines.values(), lines, loc="outside right upper", frameon=False, ncols=columns)
    return figure


def _grid(titles: list[str], height: float, margin: float) -> tuple[Figure, list[Axes]]:
    """A panel for each title, and `margin` inches beside them."""
    if len(titles) > _MOST_PANELS:
        raise ValueError(f"that would be {len(titles)} panels; plot a slice, or use to_pandas()")
    across = min(len(titles), 3)
    down = -(-len(titles) // across)
    figure = pyplot.figure(figsize=(5.5 * across + margin, height * down), layout="constrained")
    panels = [figure.add_subplot(down, across, at + 1) for at in range(len(titles))]
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(textwrap.fill(title, 48), parse_math=False)
        axes.grid(alpha=0.3)
    return figure, panels


def _draw(axes: Axes, rows: list[Row], scale: str, pens: dict[str, _Pen]) -> dict[str, Line2D]:
    over_time, lines = hasattr(rows[0], "window"), {}
    for policy, pen in pens.items():
        own = (row for row in rows if row.policy == policy)
        points = sorted((row.start if over_time else row.capacity, row.miss_ratio) for row in own)
        if points:
            (lines[policy],) = axes.plot(
                *zip(*points, strict=True),
                label=policy,
                color=pen.colour,
                linestyle=pen.dashes,
                marker=pen.marker,
                markersize=5 if len(points) < 10 else 3,
            )
    if not over_time:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        if high < 5 * low:
            axes.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        elif high < 300 * low:
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    axes.set_xlabel(f"request, with a cache of {scale}" if over_time else f"cache size in {scale}")
    axes.set_ylabel("miss ratio")
    axes.set_ylim(0, 1.08 * max(row.miss_ratio for row in rows) or 1)
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    return lines


def _boxes(rows: Sequence[Row]) -> Figure:
    """A box spans the quartiles, its whiskers p10 and p90, and a dot is the mean."""
    sizes, pens = list(dict.fromkeys(row.size for row in rows)), _pens(rows)
    figure, panels = _grid([f"at {size}" for size in sizes], 1.2 + 0.32 * len(pens), 0)
    for axes, size in zip(panels, sizes, strict=True):
        own = sorted((row for row in rows if row.size == size), key=lambda row: row.mean_reduction)
        for at, row in enumerate(own):
            colour, width = pens[row.policy].colour, row.p75_reduction - row.p25_reduction
            axes.hlines(at, row.p10_reduction, row.p90_reduction, colour)
            axes.barh(at, width, 0.6, row.p25_reduction, color=colour, alpha=0.35)
            axes.vlines(row.median_reduction, at - 0.3, at + 0.3, colour, linewidth=2)
            axes.plot(row.mean_reduction, at, "o", color=colour, markersize=4)
        axes.use_sticky_edges = False
        axes.set_yticks(range(len(own)), [row.policy for row in own])
        axes.set_xlabel(f"reduction in misses from {own[0].versus}'s")
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6))
        axes.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    return figure
