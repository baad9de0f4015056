//! A comparison over many traces, for people.

use missmark_message::printable;
use missmark_replay::units;

use super::plot::Pen;
use super::table::Table;
use super::{percent_decimals, style};
use crate::{Comparison, Standing};

/// The standings at each size, the greatest mean reduction first, each with its policy's pen.
pub fn by_size(comparison: &Comparison) -> Vec<Vec<(&Standing, Pen)>> {
    let mut policies: Vec<_> =
        comparison.standings().iter().map(|it| (&it.policy[..], it.offline)).collect();
    policies.dedup();
    let (pens, mut sizes) = (Pen::for_policies(&policies), Vec::<Vec<(&Standing, Pen)>>::new());
    for standing in comparison.standings() {
        let pen = pens[policies.iter().position(|it| it.0 == standing.policy).unwrap_or(0)];
        match sizes.iter_mut().find(|group| group[0].0.size == standing.size) {
            Some(group) => group.push((standing, pen)),
            None => sizes.push(vec![(standing, pen)]),
        }
    }
    sizes.iter_mut().for_each(|group| {
        group.sort_by(|a, b| b.0.mean_reduction().total_cmp(&a.0.mean_reduction()))
    });
    sizes
}

/// Which online policy is best on average at one size, and by how much.
pub fn verdict(group: &[(&Standing, Pen)], versus: &str) -> Option<String> {
    let (best, _) = group.iter().find(|(standing, _)| !standing.offline)?;
    let (policy, versus) = (printable(best.policy.as_bytes()), printable(versus.as_bytes()));
    let traces = units::counted(best.reductions.len() as u64, "trace");
    Some(match 100.0 * best.mean_reduction() {
        mean @ 0.05.. => format!(
            "{policy} misses {mean:.1}% less than {versus} on average, and is best on {} of {traces}.",
            best.wins
        ),
        _ => format!("no policy misses less than {versus} on average, over {traces}."),
    })
}

pub fn table(comparison: &Comparison) -> Table {
    let mut table = Table::default().text(&["size", "policy"]).keyed().numbers(&[
        "miss ratio",
        "mean",
        "p10",
        "median",
        "p90",
        "wins",
    ]);
    let decimals = percent_decimals(comparison.standings().iter().map(Standing::mean_miss_ratio));
    for group in by_size(comparison) {
        table.gap();
        for (at, (standing, _)) in group.into_iter().enumerate() {
            let names = [if at == 0 { &standing.size } else { "" }, &standing.policy]
                .map(|it| printable(it.as_bytes()));
            let about = if standing.estimated { "~" } else { "" };
            let ratio = format!("{about}{:.decimals$}%", 100.0 * standing.mean_miss_ratio());
            let [p10, median, p90] = [10.0, 50.0, 90.0].map(|it| standing.reduction_at(it));
            let reductions = [standing.mean_reduction(), p10, median, p90]
                .map(|it| format!("{:.1}%", 100.0 * it));
            let wins = if standing.offline { String::new() } else { units::grouped(standing.wins) };
            let cells = names.into_iter().chain([ratio]).chain(reductions).chain([wins]);
            table.styled_row(cells, if standing.offline { style::FAINT } else { style::PLAIN });
        }
    }
    table
}

/// What the table's figures mean.
pub fn key(comparison: &Comparison) -> String {
    format!(
        "The miss ratio is the mean of the traces'. The next four are of the reduction in misses from {}'s. \
         A win is the fewest misses of an online policy, ties included.",
        printable(comparison.versus().as_bytes())
    )
}

pub fn render(comparison: &Comparison) -> String {
    let verdict = |group: &Vec<(&Standing, Pen)>| {
        Some(format!("At {}, {}\n", group[0].0.size, verdict(group, comparison.versus())?))
    };
    let verdicts: String = by_size(comparison).iter().filter_map(verdict).collect();
    format!(
        "{verdicts}\n{}\n{}\n\n{}",
        table(comparison),
        key(comparison),
        super::box_plot::drawing(comparison)
    )
}
