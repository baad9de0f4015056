//! Miss-ratio curves as a table, in words and as a chart.

use std::collections::HashMap;

use missmark_replay::units;

use super::percent_decimals;
use super::plot::{Axis, Chart, Pen, Series, Unit};
use super::sweep::size_label;
use super::table::Table;
use crate::curve::complement;
use crate::curve::configuration::assumptions;
use crate::size::Size;
use crate::sweep::LOWER_BOUND;
use crate::{Capacity, Curves, Outcome, Row, Smallest};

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

/// Each size as it was given, what it came to, and the rows there.
pub fn at_each_size(outcome: &Outcome) -> impl Iterator<Item = (Size, Capacity, Vec<&Row>)> {
    let key = |capacity: Capacity| (capacity.is_bytes(), capacity.amount());
    let mut rows = HashMap::<_, Vec<&Row>>::new();
    for row in &outcome.rows {
        let there = rows.entry(key(row.capacity)).or_default();
        // Two sizes can come to the same capacity.
        if there.last().is_none_or(|last| (&last.policy, last.misses) != (&row.policy, row.misses))
        {
            there.push(row);
        }
    }
    outcome.sizes.iter().map(move |&(size, capacity)| {
        (size, capacity, rows.get(&key(capacity)).cloned().unwrap_or_default())
    })
}

/// A line for each size, and a column of miss ratios for each policy. The best online ones are marked,
/// unless all are equal.
pub fn table(outcome: &Outcome) -> Table {
    let (names, decimals) =
        (policies(&outcome.rows), percent_decimals(outcome.rows.iter().map(Row::leading_ratio)));
    let mut table = Table::default().numbers(&["size"]).numbers(&names);
    for (size, capacity, rows) in at_each_size(outcome) {
        let cell = |name: &&str| {
            let row = rows.iter().find(|row| row.policy == *name);
            row.map(|row| {
                format!(
                    "{}{:.decimals$}%",
                    if row.estimated { "~" } else { "" },
                    100.0 * row.prompts.map_or(row.leading_ratio(), |it| it.token_hit_ratio())
                )
            })
            .unwrap_or_default()
        };
        table.row(std::iter::once(size_label(size, capacity)).chain(names.iter().map(cell)));
        let online = || rows.iter().filter(|row| !row.offline);
        let least = online().map(|row| row.loss()).reduce(f64::min);
        let least = least.filter(|&it| online().any(|row| row.loss() > it));
        for (at, name) in names.iter().enumerate() {
            if online().any(|row| row.policy == *name && Some(row.loss()) == least) {
                table.mark(at + 1);
            }
        }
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
        (any(|row| row.costs.is_some()), "The best policy is the one with the least missed cost."),
        (
            any(|row| row.costs.is_some() && row.offline),
            "belady has the fewest misses, but knows nothing of costs.",
        ),
        (
            any(|row| row.upper_misses.is_some()),
            "No policy can go below flow-bound, which is far closer to the optimum than lower-bound.",
        ),
        (
            any(|row| row.policy == LOWER_BOUND),
            "No policy can go below lower-bound, and the optimum may be above it.",
        ),
    ];
    let caveats = caveats.iter().filter(|(applies, _)| *applies).map(|(_, it)| it.to_string());
    let facts = rows
        .first()
        .into_iter()
        .flat_map(|row| [reaching(row), cold_misses(row), ceiling(row)])
        .flatten();
    facts.chain(caveats).map(|line| format!("\n{line}\n")).collect()
}

fn reaching(row: &Row) -> Option<String> {
    let requests = units::counted(row.requests, "request");
    row.overall_miss_ratio
        .map(|_| format!("The front passes on {requests}, and the ratios are of those."))
}

fn ceiling(row: &Row) -> Option<String> {
    let prompts = row.prompts?;
    let endless =
        prompts.ceiling().map(|it| format!(" An endless cache would reach {:.2}%.", 100.0 * it));
    Some(format!(
        "The table has the share of the {} of the prompts that need no prefill.{}",
        units::counted(prompts.tokens, "token"),
        endless.unwrap_or_default()
    ))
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
pub fn out_of_reach(Smallest { row, target, .. }: &Smallest) -> Option<&'static str> {
    if row.prompts.and_then(|it| it.ceiling()).is_some_and(|ceiling| 1.0 - ceiling > *target) {
        return Some("Tokens that were never seen put it out of reach at any size.");
    }
    let (kv, allowed) = (row.kv?, target * row.requests as f64);
    let causes = [
        (kv.never_seen_misses, "Keys that were never seen put it out of reach at any size."),
        (kv.never_seen_misses + kv.deleted_misses, "Deletes put it out of reach at any size."),
        (kv.cold_misses(), "Expiry puts it out of reach at any size."),
    ];
    causes.into_iter().find(|&(misses, _)| misses as f64 > allowed).map(|(_, cause)| cause)
}

/// A share as a percentage, with no more decimals than it needs.
fn plain_percent(share: f64) -> String {
    format!("{}%", (share * 1e8).round() / 1e6)
}

/// What a target asks for, as in "a hit ratio of at least 90%".
pub fn wanted(smallest: &Smallest) -> String {
    let of = smallest.row.prompts.map_or("", |_| "token ");
    match smallest.is_of_hits {
        true => {
            format!("a {of}hit ratio of at least {}", plain_percent(complement(smallest.target)))
        }
        false => format!("a {of}miss ratio of at most {}", plain_percent(smallest.target)),
    }
}

/// A saving as in "38% less", with a decimal where it would otherwise round to nothing or to all.
pub fn less_or_more(saving: f64) -> String {
    let decimals = usize::from(saving.abs() < 0.095 || saving > 0.985);
    format!("{:.decimals$}% {}", 100.0 * saving.abs(), if saving < 0.0 { "more" } else { "less" })
}

/// Each policy's smallest cache, and what that saves.
pub fn answers_table(smallest: &[Smallest]) -> Table {
    let mut table = Table::default().text(&[""]).numbers(&[""]).text(&[""]);
    for Smallest { row, reached, saving, is_of_hits, .. } in smallest {
        let (capacity, about) =
            (units::capacity(row.capacity), if row.estimated { "~" } else { "" });
        let (verb, ratio) = if *is_of_hits {
            ("hit only", 1.0 - row.leading_ratio())
        } else {
            ("still miss", row.leading_ratio())
        };
        let (answer, remark) = match saving {
            _ if !reached => {
                ("none".to_owned(), format!("{capacity} {verb} {about}{:.2}%", 100.0 * ratio))
            }
            _ if row.policy == "lru" => (format!("{about}{capacity}"), String::new()),
            None => (format!("{about}{capacity}"), "lru does not reach it".to_owned()),
            Some(0.0) => (format!("{about}{capacity}"), "the same as lru".to_owned()),
            Some(saving) => {
                (format!("{about}{capacity}"), format!("{} than lru", less_or_more(*saving)))
            }
        };
        table.row([row.policy.clone(), answer, remark]);
    }
    table
}

pub fn answers(smallest: &[Smallest]) -> String {
    let Some(first) = smallest.first() else { return String::new() };
    let cause = out_of_reach(first).map(|cause| format!("{cause}\n")).unwrap_or_default();
    format!("The smallest cache with {}:\n{}{cause}\n", wanted(first), answers_table(smallest))
}

/// A sentence for each policy that shows Belady's anomaly.
pub fn anomalies(curves: &Curves) -> Vec<String> {
    let sentence = |[small, large]: [&Row; 2]| {
        format!(
            "Belady's anomaly: {} misses more with {} ({}) than with {} ({}).",
            small.policy,
            units::capacity(large.capacity),
            units::grouped(large.misses),
            units::grouped(small.capacity.amount()),
            units::grouped(small.misses)
        )
    };
    curves.anomalies().into_iter().map(sentence).collect()
}

/// A series for each of the policies that `all` has, with their pens. Its points are what `point` makes
/// of its `rows`.
pub fn by_policy<'a>(
    all: &[Row],
    rows: impl Iterator<Item = &'a Row> + Clone,
    point: impl Fn(&Row) -> Option<(f64, f64)>,
) -> Vec<Series> {
    let is_offline = |name| all.iter().any(|row| row.policy == name && row.offline);
    let policies: Vec<_> = policies(all).into_iter().map(|name| (name, is_offline(name))).collect();
    let series = |(&(name, _), pen): (&(&str, bool), Pen)| {
        let mut points: Vec<_> =
            rows.clone().filter(|row| row.policy == name).filter_map(&point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series { name: name.to_owned(), points, pen }
    };
    policies.iter().zip(Pen::for_policies(&policies)).map(series).collect()
}

/// Some figure of the rows in one unit, by cache size.
pub fn chart(
    rows: &[Row],
    in_bytes: bool,
    title: &'static str,
    figure: impl Fn(&Row) -> Option<f64>,
) -> Chart {
    let x = match in_bytes {
        true => Axis::log("cache size", Unit::Bytes),
        false => Axis::log("cache size in objects", Unit::Count),
    };
    let in_unit = rows.iter().filter(|row| row.capacity.is_bytes() == in_bytes);
    let series = by_policy(rows, in_unit, |row| Some((row.capacity.amount() as f64, figure(row)?)));
    Chart { x, y: Axis::linear(title, Unit::Percent), series }
}

/// The miss ratios, in a chart for each unit that the rows have.
pub fn charts(rows: &[Row]) -> Vec<Chart> {
    let units = [false, true]
        .into_iter()
        .filter(|&unit| rows.iter().any(|row| row.capacity.is_bytes() == unit));
    let mut charts: Vec<_> = units
        .map(|unit| chart(rows, unit, "miss ratio", |row| Some(row.leading_ratio())))
        .collect();
    charts.iter_mut().for_each(|chart| chart.series.retain(|series| !series.points.is_empty()));
    charts
}

/// What ends the answer under a server: the lines of its configuration, and what they assume.
pub fn server_advice(curves: &Curves) -> String {
    let assumed: String =
        assumptions(&curves.outcome).iter().map(|it| format!("- {it}\n")).collect();
    match curves.configuration() {
        Some(lines) => {
            let lines: String = lines.lines().map(|line| format!("    {line}\n")).collect();
            format!(
                "\nFor {}, give the server:\n\n{lines}\nThis assumes:\n{assumed}",
                wanted(&curves.smallest[0])
            )
        }
        None => String::new(),
    }
}

/// How a recorded server's own hits compare, if they agree. Otherwise that is the first warning.
pub fn server_check(outcome: &Outcome) -> String {
    let check = outcome.server_check.as_ref().filter(|it| it.agrees());
    check.map(|it| format!("\nAs recorded, {}.\n", it.sentence())).unwrap_or_default()
}
