//! What a trace's curves come to, in words.

use std::borrow::Borrow;

use missmark_replay::units;

use super::optimum;
use super::study::{Lead, Study, baseline};
use crate::render::curve::{less_or_more, out_of_reach, wanted};
use crate::{Outcome, Row, Smallest};

/// At one size: the online policies with the fewest misses, and the optimum.
struct Standing<'a> {
    best: Vec<&'a Row>,
    optimum: &'a Row,
}

impl Standing<'_> {
    fn size(&self) -> String {
        units::capacity(self.optimum.capacity)
    }

    /// The share of the best policy's misses that the optimum avoids.
    fn room(&self) -> f64 {
        (self.best[0].misses as f64 - self.optimum.misses as f64)
            / self.best[0].misses.max(1) as f64
    }

    fn winners(&self) -> Vec<&str> {
        self.best.iter().map(|row| row.policy.as_str()).collect()
    }
}

fn listed<T: Borrow<str>>(words: &[T]) -> String {
    match words {
        [most @ .., last] if !most.is_empty() => {
            format!("{} and {}", most.join(", "), last.borrow())
        }
        _ => words.concat(),
    }
}

/// A headline, then further sentences.
pub fn sentences(study: &Study) -> Vec<String> {
    let mut sentences = match (&study.smallest[..], &study.lead) {
        (smallest @ [first, ..], _) => on_target(smallest, first),
        (_, Some(lead)) => on_lead(lead, &study.outcome.rows),
        _ => vec![match baseline(&study.outcome.rows) {
            Some(name) => {
                format!("No policy misses less than {name} at {}.", units::capacity(study.focus))
            }
            None => "No online policy was chosen, so there is none to compare.".to_owned(),
        }],
    };
    sentences.extend(over_all_sizes(&study.outcome));
    sentences
}

fn on_target(smallest: &[Smallest], first: &Smallest) -> Vec<String> {
    let reached = smallest.iter().filter(|it| it.reached && !it.row.offline);
    let Some(best) = reached.min_by_key(|it| it.row.capacity.amount()) else {
        let headline = format!("No online policy reaches {} at these sizes.", wanted(first));
        return [headline].into_iter().chain(out_of_reach(first).map(str::to_owned)).collect();
    };
    let saving =
        best.saving.filter(|&it| it != 0.0).map(|it| format!(", {} than lru", less_or_more(it)));
    let (policy, size) = (&best.row.policy, units::capacity(best.row.capacity));
    vec![format!("{policy} needs {size} for {}{}.", wanted(best), saving.unwrap_or_default())]
}

fn on_lead(Lead { baseline, best, smallest: [theirs, ours] }: &Lead, rows: &[Row]) -> Vec<String> {
    let (name, size) = (&baseline.policy, units::capacity(baseline.capacity));
    let leader = if best.offline { "The optimum" } else { &best.policy };
    let has_rivals = rows.iter().any(|row| !row.offline && row.policy != *name);
    let unbeaten =
        (best.offline && has_rivals).then(|| format!("No online policy beats {name} at {size}. "));
    let fewer = less_or_more(1.0 - best.misses as f64 / baseline.misses as f64);
    let [their_ratio, our_ratio] =
        [baseline, best].map(|row| format!("{:.2}%", 100.0 * row.miss_ratio()));
    // Where the baseline's curve is flat, a saving would be that of two far smaller caches.
    let is_flat = theirs.row.capacity.amount() < baseline.capacity.amount() / 2;
    let saving = ours.saving_on(theirs).filter(|&saving| saving >= 0.02 && !is_flat);
    let (headline, detail) = match saving {
        Some(saving) => (
            format!("{leader} reaches {name}'s miss ratio with {} memory.", less_or_more(saving)),
            format!(
                "To miss at most {their_ratio}, {name} needs {} and {} {}. With {size} each, {1} misses {our_ratio}.",
                units::capacity(theirs.row.capacity),
                best.policy,
                units::capacity(ours.row.capacity)
            ),
        ),
        None => (
            format!("{leader} misses {fewer} than {name} at {size}."),
            format!("That is {our_ratio} of the requests, against {their_ratio}."),
        ),
    };
    vec![unbeaten.unwrap_or_default() + &headline, detail]
}

/// Which policy is best where, and where most is left to gain.
fn over_all_sizes(outcome: &Outcome) -> Vec<String> {
    let online =
        |capacity| outcome.rows.iter().filter(move |row| row.capacity == capacity && !row.offline);
    let standing = |row: &'_ Row| {
        let fewest = online(row.capacity).map(|row| row.misses).min()?;
        let optimum = outcome.rows.iter().find(|it| *it == row)?;
        Some(Standing {
            best: online(row.capacity).filter(|row| row.misses == fewest).collect(),
            optimum,
        })
    };
    // Under some workloads there is no optimum, and any one policy serves to list the sizes.
    let is_optimum =
        |row: &&Row| row.policy == optimum(row.capacity.is_bytes()) && !row.is_heuristic();
    let known = outcome.rows.iter().find(is_optimum);
    let lead = known.or(outcome.rows.first()).map(|row| &row.policy);
    let mut standings: Vec<_> =
        outcome.rows.iter().filter(|row| Some(&row.policy) == lead).filter_map(standing).collect();
    standings.sort_by_key(|it| it.optimum.capacity.amount());
    let Some(widest) = standings.iter().max_by(|a, b| a.room().total_cmp(&b.room())) else {
        return Vec::new();
    };
    let is_contested = |it: &&Standing<'_>| {
        online(it.optimum.capacity).any(|row| 0.99 * row.misses as f64 > it.best[0].misses as f64)
    };
    let (contested, mut sentences): (Vec<_>, _) =
        (standings.iter().filter(is_contested).collect(), Vec::new());
    // Each winner is named once, with all its stretches of sizes.
    let mut stretches: Vec<(String, Vec<String>)> = Vec::new();
    for stretch in contested.chunk_by(|a, b| a.winners() == b.winners()) {
        let (winners, first) = (listed(&stretch[0].winners()), stretch[0].size());
        let sizes = match stretch {
            [_, .., last] => {
                format!("from {} to {}", first.trim_end_matches(" objects"), last.size())
            }
            _ => format!("at {first}"),
        };
        match stretches.iter_mut().find(|(known, _)| *known == winners) {
            Some((_, all)) => all.push(sizes),
            None => stretches.push((winners, vec![sizes])),
        }
    }
    let best_at = stretches.iter().map(|(winners, sizes)| format!("{winners} {}", listed(sizes)));
    if !stretches.is_empty() {
        sentences.push(format!("Best: {}.", best_at.collect::<Vec<_>>().join("; ")));
    }
    if known.is_none() {
        return sentences;
    }
    let (best, least) = (100.0 * widest.best[0].miss_ratio(), 100.0 * widest.optimum.miss_ratio());
    let (size, avoidable) = (widest.size(), 100.0 * widest.room());
    sentences.push(match widest.optimum.capacity.is_bytes() {
        _ if widest.room() <= 0.0 => "The best policy matches the optimum at every size: there is no room left.".to_owned(),
        false => format!(
            "The most room is at {size}, where the best policy misses {best:.2}% and the optimum {least:.2}%: \
             knowing the future would avoid {avoidable:.0}% of those misses."
        ),
        true => format!(
            "The most room is at {size}, where the best policy misses {best:.2}% and none can go below {least:.2}%: \
             at most {avoidable:.0}% of those misses could be avoided."
        ),
    });
    sentences
}
