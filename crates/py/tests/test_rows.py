import doctest
import itertools
import pickle

import matplotlib
import pytest

import missmark

matplotlib.use("agg")


@pytest.fixture(scope="module")
def rows(trace):
    return missmark.run(trace, ["lru", "belady"], [100, 10, "4KiB"])


def test_the_packages_example_is_true():
    assert doctest.testmod(missmark) == (0, 3)


def test_a_row_has_the_fields_as_attributes(rows):
    assert all(getattr(rows[2], name) == value for name, value in rows[2].to_dict().items())
    assert rows[0].missed_bytes is None and "missed_bytes" not in rows[0].to_dict()
    with pytest.raises(AttributeError, match="it has trace, policy"):
        rows[0].hits  # noqa: B018
    assert pickle.loads(pickle.dumps(rows)) == rows


def test_a_frame_keeps_counts_exact():
    rows = missmark.run(range(65), "lru", [1, "1KiB"], object_sizes=[2**47] * 64 + [1])
    frame = rows.to_pandas()
    assert frame.misses.tolist() == [65, 65]
    assert frame.bytes.isna().tolist() == [True, False]
    assert int(frame.bytes[1]) == 2**53 + 1


def test_a_plot_has_a_panel_for_each_unit_and_a_line_for_each_policy(rows):
    objects, bytes = rows.plot().axes
    assert [line.get_label() for line in objects.lines] == ["lru", "belady"]
    assert objects.lines[0].get_xydata().tolist() == [
        [10, rows[1].miss_ratio],
        [100, rows[0].miss_ratio],
    ]
    assert bytes.get_xlabel() == "cache size in bytes"


@pytest.mark.parametrize("given", [[100, 130, 170], [1000, 20_000], [1, 100_000]])
def test_no_label_covers_another_and_the_legend_is_beside_the_data(trace, given):
    figure = missmark.run(trace, "classic", given).plot()
    figure.canvas.draw()
    (axes,), (legend,) = figure.axes, figure.legends
    assert not legend.get_window_extent().overlaps(axes.get_window_extent())
    boxes = [it.get_window_extent() for it in axes.get_xticklabels(which="both") if it.get_text()]
    assert len(boxes) > 1 and not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_windows_are_plotted_over_time(trace):
    (axes,) = missmark.run(trace, "lru", 10, every=50_000).plot().axes
    assert list(axes.lines[0].get_xdata()) == [1, 50_001]
    with pytest.raises(ValueError, match="no miss ratios"):
        missmark.stats(trace).plot()


def test_rows_print_as_a_table():
    lines = repr(missmark.run([1, 2, 1], "lru", [1, 2])).splitlines()
    assert lines[-3:] == [
        "policy  capacity  unit     requests  misses  miss_ratio  size",
        "lru            1  objects         3       3      1.0000  1",
        "lru            2  objects         3       2      0.6667  2",
    ]


def test_polars_keeps_counts_exact_where_some_rows_lack_them():
    frame = missmark.run([1, 2, 1], "lru", [2, "1KiB"], object_sizes=[5, 6, 5]).to_polars()
    assert frame["missed_bytes"].to_list() == [None, 11]
    assert frame["missed_bytes"].dtype.is_integer() and frame["misses"].to_list() == [2, 2]
