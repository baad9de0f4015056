//! Miss-ratio curves as a table, as a chart, and drawn in characters.

use missmark_replay::units;

use super::percent_decimals;
use super::plot::{Axis, Chart, Series, Unit};
use super::sweep::size_label;
use super::table::Table;
use crate::sweep::LOWER_BOUND;
use crate::{Outcome, Row, Smallest};

const WIDTH: usize = 64;
const HEIGHT: usize = 16;
const MARKS: [char; 12] = ['●', '○', '■', '□', '▲', '△', '◆', '◇', '+', 'x', '*', '#'];

/// The policies' names, each once, in order.
pub fn policies(rows: &[Row]) -> Vec<&str> {
    let mut names = Vec::new();
    for row in rows {
        if !names.contains(&row.policy.as_str()) {
            names.push(row.policy.as_str());
        }
    }
    names
}

/// A line for each size, and a column of miss ratios for each policy.
pub fn table(outcome: &Outcome) -> Table {
    let (names, decimals) =
        (policies(&outcome.rows), percent_decimals(outcome.rows.iter().map(Row::miss_ratio)));
    let mut table = Table::default().numbers(&["size"]).numbers(&names);
    for &(size, capacity) in &outcome.sizes {
        let cell = |name: &&str| {
            let row =
                outcome.rows.iter().find(|row| row.policy == *name && row.capacity == capacity);
            row.map(|row| {
                format!(
                    "{}{:.decimals$}%",
                    if row.estimated { "~" } else { "" },
                    100.0 * row.miss_ratio()
                )
            })
            .unwrap_or_default()
        };
        table.row(std::iter::once(size_label(size, capacity)).chain(names.iter().map(cell)));
    }
    table
}

/// What the reader must know about these rows.
pub fn caveats(rows: &[Row]) -> String {
    let any = |test: fn(&Row) -> bool| rows.iter().any(test);
    let caveats = [
        (any(|row| row.estimated), "~ is an estimate from a sample."),
        (
            any(|row| {
                row.is_heuristic()
                    && row.capacity.is_bytes()
                    && row.kv.is_none()
                    && row.backend.is_none()
            }),
            "With unequal sizes belady is a heuristic, not the optimum; lower-bound is a true bound.",
        ),
        (
            any(|row| row.is_heuristic() && (row.kv.is_some() || row.backend.is_some())),
            "With unequal sizes, or misses that are not admitted, belady is a heuristic, not the optimum.",
        ),
        (
            any(|row| row.policy == LOWER_BOUND),
            "No policy can go below lower-bound, and the optimum may be above it.",
        ),
    ];
    let caveats = caveats.iter().filter(|(applies, _)| *applies).map(|(_, it)| it.to_string());
    let facts =
        rows.first().into_iter().flat_map(|row| [reaching(row), cold_misses(row)]).flatten();
    facts.chain(caveats).map(|line| format!("\n{line}\n")).collect()
}

fn reaching(row: &Row) -> Option<String> {
    let requests = units::counted(row.requests, "request");
    row.overall_miss_ratio
        .map(|_| format!("The front passes on {requests}, and the ratios are of those."))
}

/// The misses of a key-value cache that no size avoids, by cause.
fn cold_misses(row: &Row) -> Option<String> {
    let kv = row.kv?;
    let [cold, never_seen, deleted, expired] =
        [kv.cold_misses(), kv.never_seen_misses, kv.deleted_misses, kv.expired_misses]
            .map(units::grouped);
    Some(format!(
        "No size avoids {cold} of the misses, {:.2}% of the reads:\n{never_seen} never seen, {deleted} deleted and {expired} expired.",
        100.0 * kv.cold_misses() as f64 / row.requests as f64
    ))
}

/// Why no cache reaches a target, if the cold misses alone are too many.
fn out_of_reach(row: &Row, target: f64) -> Option<&'static str> {
    let (kv, allowed) = (row.kv?, target * row.requests as f64);
    let causes = [
        (kv.never_seen_misses, "Keys that were never seen put it out of reach at any size."),
        (kv.never_seen_misses + kv.deleted_misses, "Deletes put it out of reach at any size."),
        (kv.cold_misses(), "Expiry puts it out of reach at any size."),
    ];
    causes.into_iter().find(|&(misses, _)| misses as f64 > allowed).map(|(_, cause)| cause)
}

pub fn answers(smallest: &[Smallest]) -> String {
    let Some(Smallest { target, row: first, .. }) = smallest.first() else { return String::new() };
    let mut table = Table::default().text(&["", ""]);
    for Smallest { row, reached, .. } in smallest {
        let (capacity, ratio) = (units::capacity(row.capacity), 100.0 * row.miss_ratio());
        let about = if row.estimated { "~" } else { "" };
        let answer = if *reached {
            format!("{about}{capacity}")
        } else {
            format!("none: {capacity} still miss {about}{ratio:.2}%")
        };
        table.row([row.policy.clone(), answer]);
    }
    format!(
        "\nThe smallest cache with a miss ratio of at most {}%:\n{table}{}",
        (target * 1e8).round() / 1e6,
        out_of_reach(first, *target).map(|cause| format!("{cause}\n")).unwrap_or_default()
    )
}

/// A chart for each unit that the rows have.
pub fn charts(rows: &[Row]) -> Vec<Chart> {
    let chart = |in_bytes: bool| {
        let series = policies(rows).into_iter().filter_map(|name| {
            let own: Vec<_> = rows
                .iter()
                .filter(|row| row.policy == name && row.capacity.is_bytes() == in_bytes)
                .collect();
            let mut points: Vec<_> =
                own.iter().map(|row| (row.capacity.amount() as f64, row.miss_ratio())).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            Some(Series { name: name.to_owned(), points, is_reference: own.first()?.offline })
        });
        let x = if in_bytes {
            Axis::log("cache size", Unit::Bytes)
        } else {
            Axis::log("cache size in objects", Unit::Count)
        };
        Chart { x, y: Axis::linear("miss ratio", Unit::Percent), series: series.collect() }
    };
    [false, true].into_iter().map(chart).filter(|chart| !chart.series.is_empty()).collect()
}

pub fn drawing(chart: &Chart) -> String {
    let points = || chart.series.iter().flat_map(|series| &series.points);
    let (low, high) = points()
        .fold((f64::MAX, 0.0_f64), |(low, high), point| (low.min(point.0), high.max(point.0)));
    let top = points().map(|point| point.1).fold(1e-9, f64::max);
    if low >= high {
        return String::new();
    }
    let mut grid = [[' '; WIDTH]; HEIGHT];
    for (series, mark) in chart.series.iter().zip(MARKS).rev() {
        for &(x, y) in &series.points {
            let column = (x / low).ln() / (high / low).ln() * (WIDTH - 1) as f64;
            grid[((1.0 - y / top) * (HEIGHT - 1) as f64).round() as usize]
                [column.round() as usize] = mark;
        }
    }
    let mut text = String::from("\n");
    for (at, line) in grid.iter().enumerate() {
        let value = top * (1.0 - at as f64 / (HEIGHT - 1) as f64);
        let label = if at % 5 == 0 { chart.y.unit.short(value) } else { String::new() };
        text += &format!("{label:>7} │{}\n", String::from_iter(line).trim_end());
    }
    let [low, middle, high] =
        [low, (low * high).sqrt().round(), high].map(|size| chart.x.unit.short(size));
    let legend: Vec<_> = chart
        .series
        .iter()
        .zip(MARKS)
        .map(|(series, mark)| format!("{mark} {}", series.name))
        .collect();
    text + &format!(
        "{:8}└{}\n{:9}{low:<20}{middle:^24}{high:>20}\n{:9}{}\n",
        "",
        "─".repeat(WIDTH),
        "",
        "",
        legend.join("   ")
    )
}
