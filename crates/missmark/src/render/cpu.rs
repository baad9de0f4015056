//! A cache hierarchy's results as a table.

use missmark_message::advise;
use missmark_replay::units::{self, counted, grouped};

use super::table::Table;
use super::{first_line, percent_decimals, style};
use crate::cpu::{Geometry, LevelName, LevelRow, Outcome};

/// What was read, and the caches; `origin` says where they are from.
pub fn heading(outcome: &Outcome, origin: Option<&str>) -> String {
    let layout = &outcome.layout;
    let (tally, instructions) = (outcome.summary.tally, outcome.rows[0].instructions);
    let mut text = first_line(&outcome.summary);
    text += &format!(
        "\n{} access{}",
        grouped(tally.requests),
        if tally.requests == 1 { "" } else { "es" }
    );
    if instructions > 0 {
        text += &format!("; MPKI is of {}", counted(instructions, "instruction"));
        if layout.get(LevelName::L1i).is_none() {
            text += &advise!(", whose fetches are ignored without {L1I}");
        }
    }
    text += &outcome.summary.passed_over();
    if let Some(origin) = origin {
        let caches = layout.levels().filter(|(level, _)| *level != LevelName::Tlb);
        let flags =
            caches.map(|(level, it)| format!(" --{} {}", level.name(), spelling(level, it)));
        text += &format!("\nUsing {origin}:{}", flags.collect::<String>());
    }
    text
}

/// As its flag would take it.
fn spelling(level: LevelName, geometry: Geometry) -> String {
    let bytes = |bytes: u64| {
        let power = (bytes.trailing_zeros() / 10).min(3);
        format!("{}{}", bytes >> (10 * power), ["", "KiB", "MiB", "GiB"][power as usize])
    };
    let size =
        if level == LevelName::Tlb { geometry.lines().to_string() } else { bytes(geometry.size()) };
    format!("{size},{},{}", geometry.ways(), bytes(geometry.line()))
}

/// Whether several policies were compared at a level that never had to choose a victim.
fn is_uncontested(rows: &[LevelRow], level: LevelName) -> bool {
    let rows: Vec<_> = rows.iter().filter(|row| row.level == level).collect();
    let agrees = |row: &LevelRow| row.agreement.as_ref().is_none_or(|it| it.difference.is_none());
    rows.len() > 1
        && rows
            .iter()
            .all(|row| row.counts.evictions == 0 && row.counts == rows[0].counts && agrees(row))
}

/// Says of each such last level why it has one row.
pub fn uncontested(Outcome { rows, layout, .. }: &Outcome) -> String {
    let levels = layout
        .levels()
        .map(|(level, _)| level)
        .filter(|&level| layout.is_last(level) && is_uncontested(rows, level));
    let say = |level: LevelName| {
        format!(
            "\n{0} never evicted, so every policy does the same there. Give a smaller --{0}, or a longer trace.\n",
            level.name()
        )
    };
    levels.map(say).collect()
}

/// The last level under each policy. An upper level stands once, unless the last can take its lines.
pub fn table(Outcome { rows, layout, .. }: &Outcome) -> Table {
    let mut table = Table::default()
        .text(&["level", "policy"])
        .keyed()
        .numbers(&["size", "accesses", "misses", "miss ratio", "MPKI", "× optimum"])
        .numbers(&["compulsory", "capacity", "conflict", "evictions", "write-backs"])
        .numbers(&["prefetches", "useful", "unused", "prefetch misses", "invalidated"])
        .text(&["model"]);
    let decimals = percent_decimals(rows.iter().filter_map(LevelRow::miss_ratio)).min(4);
    for (level, geometry) in layout.levels() {
        let is_last = layout.is_last(level);
        let is_same = is_uncontested(rows, level);
        let rows: Vec<_> = rows.iter().filter(|row| row.level == level).collect();
        let optimum = rows
            .iter()
            .find(|row| is_last && !is_same && row.policy == "belady" && row.counts.misses > 0);
        let has_feedback =
            rows[0].is_inclusive && rows.iter().any(|row| row.counts != rows[0].counts);
        let varies = is_last && !is_same || has_feedback;
        for row in &rows[..if varies { rows.len() } else { 1 }] {
            let (counts, classes) = (row.counts, row.counts.classes);
            let agrees = row.agreement.as_ref().map(|it| it.difference.is_none());
            let size = match level {
                LevelName::Tlb => format!("{} pages", geometry.lines()),
                _ => units::bytes(geometry.size()),
            };
            let cells = [
                Some(level.name().to_owned()),
                Some(match (is_last, varies) {
                    (true, true) => row.policy.to_owned(),
                    (true, false) => "any".to_owned(),
                    (false, true) => format!("lru, before {}", row.policy),
                    (false, false) => "lru".to_owned(),
                }),
                Some(size),
                Some(grouped(counts.accesses)),
                Some(grouped(counts.misses)),
                row.miss_ratio().map(|ratio| format!("{:.decimals$}%", 100.0 * ratio)),
                row.mpki().map(|mpki| format!("{mpki:.2}")),
                optimum.map(|it| format!("{:.2}", counts.misses as f64 / it.counts.misses as f64)),
                classes.map(|it| grouped(it.compulsory)),
                classes.map(|it| grouped(it.capacity)),
                classes.map(|it| grouped(it.conflict)),
                Some(grouped(counts.evictions)),
                (level != LevelName::Tlb).then(|| grouped(counts.writebacks)),
                row.prefetcher.map(|_| grouped(counts.prefetches)),
                row.prefetcher.map(|_| grouped(counts.useful_prefetches)),
                row.prefetcher.map(|_| grouped(counts.unused_prefetches())),
                (counts.prefetch_misses > 0).then(|| grouped(counts.prefetch_misses)),
                (row.is_inclusive && !is_last && level != LevelName::Tlb)
                    .then(|| grouped(counts.back_invalidations)),
                agrees.map(|agrees| if agrees { "agrees" } else { "DIFFERS" }.to_owned()),
            ];
            let style = if agrees == Some(false) { style::BAD } else { style::PLAIN };
            table.styled_row(cells.map(Option::unwrap_or_default), style);
        }
    }
    table
}

/// A table of groups for each level, and at the last for each policy, beside the optimum if it ran.
pub fn groups(Outcome { rows, layout, by, .. }: &Outcome) -> String {
    let Some(unit) = by else { return String::new() };
    let mut text = String::new();
    for (level, _) in layout.levels() {
        let mut shown: Vec<_> = rows.iter().filter(|row| row.level == level).collect();
        let varies = shown.iter().any(|row| row.groups != shown[0].groups);
        shown.retain(|row| !varies || row.policy != "belady");
        for row in shown.into_iter().take(if varies { usize::MAX } else { 1 }) {
            let mut table = Table::default()
                .numbers(&["misses", "share", "accesses", "miss ratio", "with belady", "avoidable"])
                .text(&[unit.name()]);
            for group in row.groups.iter().filter(|group| group.misses > 0) {
                let percent = |share: f64| format!("{:.1}%", 100.0 * share);
                let optimum = group.optimum_misses.filter(|_| varies);
                let cells = [
                    Some(grouped(group.misses)),
                    row.miss_share(group).map(percent),
                    Some(grouped(group.accesses)),
                    Some(percent(group.misses as f64 / group.accesses as f64)),
                    optimum.map(grouped),
                    optimum.map(|least| grouped(group.misses.saturating_sub(least))),
                    Some(group.name.clone()),
                ];
                table.row(cells.map(Option::unwrap_or_default));
            }
            if row.counts.misses > 0 {
                let policy = if varies { format!(" under {}", row.policy) } else { String::new() };
                text += &format!("\n{}{policy}, by {}:\n{table}", level.name(), unit.name());
            }
        }
    }
    text
}
