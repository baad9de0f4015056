//! What a trace's curves come to, in words.

use std::borrow::Borrow;

use missmark_replay::units;

use super::optimum;
use crate::{Outcome, Row};

/// At one size: the online policies with the fewest misses, and the optimum.
struct Standing<'a> {
    best: Vec<&'a Row>,
    optimum: &'a Row,
}

impl Standing<'_> {
    fn size(&self) -> String {
        units::capacity(self.optimum.capacity)
    }

    fn room(&self) -> f64 {
        self.best[0].miss_ratio() - self.optimum.miss_ratio()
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
pub fn sentences(outcome: &Outcome) -> Vec<String> {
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
        return vec!["No online policy was chosen, so there is none to compare.".to_owned()];
    };
    let contested: Vec<_> =
        standings.iter().filter(|it| it.best.len() < online(it.optimum.capacity).count()).collect();
    let wins = |name: &str| contested.iter().filter(|it| it.winners().contains(&name)).count();
    let leader = contested.iter().flat_map(|it| it.winners()).rev().max_by_key(|name| wins(name));
    let mut sentences = vec![match leader {
        Some(name) => format!(
            "{name} has the fewest misses at {} of {}.",
            wins(name),
            units::counted(standings.len() as u64, "size")
        ),
        None if online(widest.optimum.capacity).count() == 1 => {
            let rest = if known.is_some() {
                "is set against the optimum"
            } else {
                "is the only online policy"
            };
            format!("{} {rest}.", widest.best[0].policy)
        }
        None => "The policies miss equally often at every size.".to_owned(),
    }];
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
    stretches.sort_by_key(|(winners, _)| Some(winners.as_str()) != leader);
    let best_at = stretches.iter().map(|(winners, sizes)| format!("{winners} {}", listed(sizes)));
    if !stretches.is_empty() {
        sentences.push(format!("Best: {}.", best_at.collect::<Vec<_>>().join("; ")));
    }
    if known.is_none() {
        return sentences;
    }
    let (best, least) = (100.0 * widest.best[0].miss_ratio(), 100.0 * widest.optimum.miss_ratio());
    let (size, avoidable) = (widest.size(), 100.0 * (1.0 - least / best));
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
