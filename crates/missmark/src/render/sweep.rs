//! A sweep's results for people: the policies side by side at each size.

use missmark_message::printable;
use missmark_policy::Recipe;
use missmark_replay::{Counts, Traffic, units};

use super::table::Table;
use super::{curve, groups, heading, percent_decimals, style};
use crate::size::Size;
use crate::sweep::is_bound;
use crate::{Capacity, Outcome, Row};

pub fn size_label(size: Size, capacity: Capacity) -> String {
    let capacity = units::capacity(capacity);
    if size.is_share() { format!("{size} = {capacity}") } else { capacity }
}

pub fn render(outcome: &Outcome) -> String {
    let is_kv = outcome.summary.workload.kv.is_some();
    let has_prompts = outcome.summary.workload.prefix.is_some();
    let mut table = Table::default()
        .text(&["size", "policy"])
        .keyed()
        .numbers(match has_prompts {
            true => &["hit tokens", "token hit ratio"],
            false if is_kv => &["misses", "hit ratio"],
            false => &["misses", "miss ratio"],
        })
        .numbers(&["of bytes", "overall", "demotions"])
        .numbers(&[
            "missed cost",
            "rejected writes",
            "backend reads",
            "backend writes",
            "read ahead",
            "× belady",
            "model misses",
        ])
        .text(&[""]);
    let decimals = percent_decimals(outcome.rows.iter().map(Row::miss_ratio));
    let percent = |ratio: f64| format!("{:.decimals$}%", 100.0 * ratio);
    let shown =
        |miss_ratio: f64| percent(if is_kv || has_prompts { 1.0 - miss_ratio } else { miss_ratio });
    let count = |count: Option<u64>| count.map(units::grouped).unwrap_or_default();
    for (size, capacity, rows) in curve::at_each_size(outcome) {
        let belady = rows
            .iter()
            .find(|row| row.offline && row.policy == "belady")
            .filter(|row| row.misses > 0 && !has_prompts);
        let online = || rows.iter().filter(|row| !row.offline).map(|row| row.loss());
        let best = online().reduce(f64::min).filter(|&best| online().any(|loss| loss > best));
        table.gap();
        for (at, row) in rows.iter().enumerate() {
            let (remark, style) = remark(row, best);
            let cells = [
                if at == 0 { size_label(size, capacity) } else { String::new() },
                printable(row.policy.as_bytes()),
                units::grouped(row.prompts.map_or(row.misses, |it| it.hit_tokens)),
                format!("{}{}", if row.estimated { "~" } else { "" }, shown(row.leading_ratio())),
                row.byte_miss_ratio().filter(|_| !has_prompts).map(shown).unwrap_or_default(),
                row.overall_miss_ratio.map(shown).unwrap_or_default(),
                count(row.demotions),
                row.costs.map(|it| groups::cost(it.missed)).unwrap_or_default(),
                count(row.rejected_writes.filter(|&it| it > 0)),
                count(row.backend.map(|it| it.reads)),
                count(row.backend.map(|it| it.writes)),
                count(row.backend.and_then(|it| it.prefetched)),
                belady
                    .map(|it| format!("{:.2}", row.misses as f64 / it.misses as f64))
                    .unwrap_or_default(),
                count(row.verdict.as_ref().map(|it| it.model_misses)),
                remark,
            ];
            table.styled_row(cells, style);
        }
    }
    let mut text = heading(&outcome.summary);
    if let warmup @ 1.. = outcome.warmup {
        text += &format!("; a warm-up of {} is not counted", units::grouped(warmup));
    }
    text += &format!("\n\n{}{table}", groups::sections(&outcome.rows));
    text + &curve::caveats(&outcome.rows) + &curve::server_check(outcome)
}

/// The miss ratios by window, a piece at a time: at each size a line for each window, and a column
/// for each policy.
pub fn windows(outcome: &Outcome) -> impl Iterator<Item = String> {
    /// A longer table is parted, so that it need not be held whole.
    const MOST_LINES: usize = 5000;
    let sizes = if outcome.has_windows() { &outcome.sizes[..] } else { &[] };
    let (what, from) = match outcome.summary.workload.prefix {
        Some(_) => ("Token miss ratio", "from prompt"),
        None => ("Miss ratio", "from request"),
    };
    sizes.iter().flat_map(move |&(size, capacity)| {
        let all = outcome.rows.iter().zip(&outcome.packed_windows);
        let mut series: Vec<_> = all.filter(|(row, _)| row.capacity == capacity).collect();
        series.dedup_by_key(|(row, _)| (&row.policy, row.misses));
        let policies: Vec<_> = series.iter().map(|(row, _)| row.policy.as_str()).collect();
        let mut columns: Vec<_> = series.iter().map(|(_, windows)| windows.iter()).collect();
        let mut line = move || {
            let cells: Vec<_> = columns.iter_mut().map_while(Iterator::next).collect();
            let start = units::grouped(cells.first()?.0.start);
            let ratio = |(_, it): (_, Counts)| {
                let Traffic { tokens, hit_tokens, .. } = it.traffic;
                let (missed, all) = if tokens > 0 {
                    (tokens - hit_tokens, tokens)
                } else {
                    (it.misses, it.requests)
                };
                format!("{:.2}%", 100.0 * (missed as f64 / all as f64))
            };
            Some(std::iter::once(start).chain(cells.into_iter().map(ratio)))
        };
        std::iter::from_fn(move || {
            let mut table = Table::default().numbers(&[from]).numbers(&policies);
            let lines =
                std::iter::from_fn(&mut line).take(MOST_LINES).map(|it| table.row(it)).count();
            (lines > 0)
                .then(|| format!("\n{what} by window, at {}:\n{table}", size_label(size, capacity)))
        })
    })
}

fn remark(row: &Row, best_online: Option<f64>) -> (String, anstyle::Style) {
    let (remark, style) = match &row.verdict {
        Some(verdict) => match verdict.first_difference {
            Some(request) => return (format!("DIFFERS at request {request}"), style::BAD),
            None if row.policy.parse().is_ok_and(|it: Recipe| it.is_learned()) => {
                ("agree (checked only that each victim was resident)", style::PLAIN)
            }
            None => ("agree", style::PLAIN),
        },
        None if row.upper_misses.is_some() => {
            let most = units::grouped(row.upper_misses.unwrap_or_default());
            return (format!("bound; the optimum is at most {most}"), style::FAINT);
        }
        None if is_bound(&row.policy) => ("bound", style::FAINT),
        None if row.is_heuristic() => ("heuristic", style::FAINT),
        None if row.offline && row.policy == "belady" => ("optimum", style::FAINT),
        None if row.offline => ("optimum with bypass", style::FAINT),
        None if best_online == Some(row.loss()) => ("◀ best online", style::GOOD),
        None => ("", style::PLAIN),
    };
    (remark.to_owned(), style)
}
