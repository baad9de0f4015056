//! The groups' parts of a result, in words and in tables.

use missmark_message::printable;
use missmark_replay::units;

use super::fields::number;
use super::table::Table;
use crate::groups::OTHER;
use crate::{GroupRow, Row, Share, Stats};

fn percent(part: u64, whole: u64) -> String {
    if whole == 0 { String::new() } else { format!("{:.1}%", 100.0 * part as f64 / whole as f64) }
}

pub fn cost(cost: f64) -> String {
    if cost == 0.0 || cost >= 1.0 {
        number(cost, if cost < 1e3 { 2 } else { 0 })
    } else {
        format!("{cost:.2e}")
    }
}

/// Which group takes what share of the misses.
pub fn culprit(row: &Row) -> Option<String> {
    let named = row.groups.iter().filter(|group| group.name != OTHER);
    let group = named.rev().max_by_key(|group| group.misses)?;
    let place =
        format!("Under {} at {}", printable(row.policy.as_bytes()), units::capacity(row.capacity));
    Some(match row.misses {
        0 => format!("{place}, no group misses."),
        all => format!(
            "{place}, {} has {} of the misses and {} of the requests.",
            printable(group.name.as_bytes()),
            percent(group.misses, all),
            percent(group.requests, row.requests)
        ),
    })
}

/// Whether the best split beats the one cache, and by how much.
pub fn better(row: &Row) -> Option<String> {
    let shares: Vec<Share> = row.groups.iter().map(|group| group.share).collect::<Option<_>>()?;
    let split: f64 = shares.iter().map(|it| it.missed_cost.unwrap_or(it.misses as f64)).sum();
    let (shared, what) =
        row.costs.map_or((row.misses as f64, "misses"), |it| (it.missed, "missed cost"));
    let place =
        format!("Under {} at {}", printable(row.policy.as_bytes()), units::capacity(row.capacity));
    let (winner, less, more) = match split < shared {
        true => ("a cache for each group", split, shared),
        false => ("one shared cache", shared, split),
    };
    shares.first().map(|_| match more - less <= 1e-9 * more {
        true => format!("{place}, the best split and one shared cache have the same {what}."),
        false => format!(
            "{place}, {winner} is better: it cuts the {what} by {:.1}%, from {} to {}.",
            100.0 * (more - less) / more,
            cost(more),
            cost(less)
        ),
    })
}

/// A line for each group of one row.
pub fn table(row: &Row) -> Table {
    let is_split = row.groups.iter().any(|group| group.share.is_some());
    let mut table = Table::default()
        .text(&["group"])
        .keyed()
        .numbers(&[
            "requests",
            "allotted",
            "misses",
            "miss ratio",
            "of all misses",
            "shared misses",
        ])
        .numbers(&[if is_split { "shared room" } else { "room" }, "cold misses", "missed cost"]);
    let all = row.groups.iter().map(GroupRow::shown_misses).sum();
    for group in &row.groups {
        let (misses, share) = (group.shown_misses(), group.share);
        let missed_cost = share.and_then(|it| it.missed_cost).or(group.costs.map(|it| it.missed));
        let allotted = |it: Share| match row.capacity.is_bytes() {
            true => units::bytes(it.allotted),
            false => units::grouped(it.allotted),
        };
        let cells = [
            Some(printable(group.name.as_bytes())),
            Some(units::grouped(group.requests)),
            share.map(allotted),
            Some(units::grouped(misses)),
            Some(percent(misses, group.requests)),
            Some(percent(misses, all)),
            share.map(|_| units::grouped(group.misses)),
            group.room_share.map(|it| format!("{:.1}%", 100.0 * it)),
            group.cold_misses.map(units::grouped),
            missed_cost.map(cost),
        ];
        table.row(cells.map(Option::unwrap_or_default));
    }
    table
}

/// For each row that has groups, its answer and its table.
pub fn sections<'a>(rows: impl IntoIterator<Item = &'a Row>) -> String {
    let section = |row| Some(format!("{}\n\n{}\n", better(row).or(culprit(row))?, table(row)));
    rows.into_iter().filter_map(section).collect()
}

/// The names of the groups that have a row at every size, by their misses over all sizes.
pub fn lasting<'a>(rows: &[&'a Row]) -> Vec<&'a str> {
    let find = |row: &'a Row, name: &str| row.groups.iter().find(|group| group.name == name);
    let misses =
        |name: &str| rows.iter().map(|row| Some(find(row, name)?.misses)).sum::<Option<u64>>();
    let names = rows.iter().take(1).flat_map(|row| &row.groups).map(|group| &group.name[..]);
    let mut names: Vec<_> = names.filter(|&name| name != OTHER && misses(name).is_some()).collect();
    names.sort_by_cached_key(|name| std::cmp::Reverse(misses(name)));
    names
}

/// For each policy, a line for each size and a column of miss ratios for each group.
pub fn curves(rows: &[Row]) -> String {
    let of_policy = |rows: &[Row]| {
        let rows: Vec<_> = rows.iter().collect();
        let names = lasting(&rows);
        let titles: Vec<_> = names.iter().map(|name| printable(name.as_bytes())).collect();
        let mut table = Table::default()
            .numbers(&["size"])
            .numbers(&titles.iter().map(String::as_str).collect::<Vec<_>>());
        for row in &rows {
            let cell = |name: &&str| {
                let group = row.groups.iter().find(|group| group.name == *name);
                group.map(|it| percent(it.shown_misses(), it.requests)).unwrap_or_default()
            };
            table.row(std::iter::once(units::capacity(row.capacity)).chain(names.iter().map(cell)));
        }
        let (policy, is_split) = (printable(rows[0].policy.as_bytes()), better(rows[0]).is_some());
        let how = if is_split { ", with the best split" } else { "" };
        (!names.is_empty())
            .then(|| format!("\nEach group's miss ratio under {policy}{how}:\n{table}"))
    };
    rows.chunk_by(|a, b| a.policy == b.policy).filter_map(of_policy).collect()
}

/// A line for each group of a trace.
pub fn census(stats: &Stats) -> Table {
    let mut table = Table::default().text(&["group"]).numbers(&[
        "requests",
        "share",
        "objects",
        "bytes",
        "footprint",
    ]);
    let bytes = |bytes| stats.bytes().map(|_| units::bytes(bytes)).unwrap_or_default();
    for group in &stats.groups {
        table.row([
            printable(group.name.as_bytes()),
            units::grouped(group.requests),
            percent(group.requests, stats.summary.tally.requests),
            units::grouped(group.objects),
            bytes(group.bytes),
            bytes(group.footprint),
        ]);
    }
    table
}
