//! Guarantees beside what was measured.

use missmark_message::units::{counted, grouped};
use missmark_online::harmonic;

use super::fields::{fixed, number};
use super::style;
use super::table::Table;
use crate::theory::{Bounded, Check};

/// What the rows, all of one size, have in common.
pub fn facts(rows: &[&Bounded]) -> String {
    let facts = rows[0].facts;
    let window = facts.shortest_window.map(|window| {
        format!("; the shortest window with k + 1 pages has {}", counted(window, "request"))
    });
    let alpha = facts.alpha().map(|alpha| format!(", so α = {alpha:.4}"));
    format!(
        "k = {}, H_k = {:.2}: {} with {} new pages{}{}.",
        grouped(facts.capacity),
        harmonic(facts.capacity),
        counted(facts.phases, "phase"),
        grouped(facts.new_pages),
        window.unwrap_or_default(),
        alpha.unwrap_or_default()
    )
}

/// A line for each proven statement at one size.
pub fn table(rows: &[&Bounded]) -> Table {
    let mut table = Table::default()
        .text(&["policy"])
        .numbers(&["misses", "× optimum", "prediction error"])
        .text(&["proven"])
        .numbers(&["left", "right", "slack"]);
    let mut add = |mut lead: [String; 4], checks: &[Check]| {
        if checks.is_empty() {
            table.row(
                std::mem::take(&mut lead)
                    .into_iter()
                    .chain(["no guarantee", "", "", ""].map(str::to_owned)),
            );
        }
        for check in checks {
            let slack = if check.less > 0.0 {
                format!("{}×", fixed(check.more / check.less, 2))
            } else {
                String::new()
            };
            let (slack, style) = if check.holds() {
                (slack, style::PLAIN)
            } else {
                ("BROKEN".to_owned(), style::BAD)
            };
            let cells =
                [check.claim.to_owned(), number(check.less, 1), number(check.more, 1), slack];
            table.styled_row(std::mem::take(&mut lead).into_iter().chain(cells), style);
        }
    };
    add(
        ["the optimum".to_owned(), grouped(rows[0].optimal), String::new(), String::new()],
        &rows[0].facts.floors(),
    );
    for bounded in rows {
        let ratio = bounded.ratio().map(|ratio| format!("{ratio:.2}")).unwrap_or_default();
        let error = bounded.prediction_error.map(|it| number(it, 0)).unwrap_or_default();
        add(
            [bounded.row.policy.clone(), grouped(bounded.row.misses), ratio, error],
            &bounded.ceilings,
        );
    }
    table
}
