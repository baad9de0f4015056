//! What a trace's curves come to, in words.

use std::borrow::Borrow;

use missmark_replay::units;

use super::optimum;
use super::study::{Lead, Study, is_contested};
use crate::render::curve::{at_each_size, less_or_more, out_of_reach, wanted};
use crate::{Row, Smallest};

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
        _ => vec![match Row::baseline(&study.outcome.rows) {
            Some(name) => {
                format!("No policy misses less than {name} at {}.", units::capacity(study.focus))
            }
            None => "No online policy was chosen, so there is none to compare.".to_owned(),
        }],
    };
    let mut sizes: Vec<_> = at_each_size(&study.outcome).map(|(_, _, rows)| rows).collect();
    sizes.retain(|rows| rows.iter().any(|row| !row.offline));
    sizes.sort_by_key(|rows| rows[0].capacity.amount());
    sizes.dedup_by_key(|rows| rows[0].capacity);
    sentences.extend(winners(&sizes).into_iter().chain(widest_gap(&sizes)));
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
        [baseline, best].map(|row| format!("{:.2}%", 100.0 * row.leading_ratio()));
    // Where the baseline's curve is flat, a saving would be that of two far smaller caches.
    let is_flat = theirs.row.capacity.amount() < baseline.capacity.amount() / 2;
    let saving = ours.saving_on(theirs).filter(|&saving| saving >= 0.02 && !is_flat);
    let what = baseline.prompts.map_or("requests", |_| "tokens");
    let (headline, detail) = match saving {
        Some(saving) => (
            format!("{leader} reaches {name}'s miss ratio with {} memory.", less_or_more(saving)),
            format!(
                "To miss at most {their_ratio}, {name} needs {} and {} {}. With {size}, {1} misses {our_ratio} of the {what}, and {name} {their_ratio}.",
                units::capacity(theirs.row.capacity),
                best.policy,
                units::capacity(ours.row.capacity)
            ),
        ),
        None => (
            format!("{leader} misses {fewer} than {name} at {size}."),
            format!("It misses {our_ratio} of the {what}, and {name} {their_ratio}."),
        ),
    };
    vec![unbeaten.unwrap_or_default() + &headline, detail]
}

/// The online policies with the fewest misses, or the least missed cost, among the rows of one size.
fn best<'a>(rows: &[&'a Row]) -> Vec<&'a Row> {
    let online = || rows.iter().copied().filter(|row| !row.offline);
    let least = online().map(Row::loss).reduce(f64::min);
    online().filter(|row| Some(row.loss()) == least).collect()
}

/// Which policy is best at which sizes. `sizes` has the rows of each, from the smallest up.
fn winners(sizes: &[Vec<&Row>]) -> Option<String> {
    let standing = |rows: &Vec<&Row>| {
        let names: Vec<_> = best(rows).iter().map(|row| &row.policy[..]).collect();
        (listed(&names), units::capacity(rows[0].capacity))
    };
    let contested: Vec<_> = sizes.iter().filter(|rows| is_contested(rows)).map(standing).collect();
    // Each winner is named once, with all its stretches of sizes.
    let mut stretches: Vec<(&str, Vec<String>)> = Vec::new();
    for stretch in contested.chunk_by(|a, b| a.0 == b.0) {
        let (winners, first) = &stretch[0];
        let sizes = match stretch {
            [_, .., (_, last)] => format!("from {} to {last}", first.trim_end_matches(" objects")),
            _ => format!("at {first}"),
        };
        match stretches.iter_mut().find(|(known, _)| known == winners) {
            Some((_, all)) => all.push(sizes),
            None => stretches.push((winners, vec![sizes])),
        }
    }
    let best_at = stretches.iter().map(|(winners, sizes)| format!("{winners} {}", listed(sizes)));
    let by =
        if sizes.iter().flatten().any(|row| row.costs.is_some()) { " by missed cost" } else { "" };
    (!stretches.is_empty())
        .then(|| format!("Best{by}: {}.", best_at.collect::<Vec<_>>().join("; ")))
}

/// The size at which the optimum avoids the largest share of the best policy's misses. Under some
/// workloads there is no optimum.
fn widest_gap(sizes: &[Vec<&Row>]) -> Option<String> {
    let is_optimum = |row: &Row| {
        (row.policy == optimum(row.capacity.is_bytes())
            || row.capacity.is_bytes() && row.upper_misses.is_some())
            && !row.is_heuristic()
    };
    let gaps = sizes.iter().filter_map(|rows| {
        let (best, least) = (*best(rows).first()?, rows.iter().find(|row| is_optimum(row))?);
        let share = (best.misses as f64 - least.misses as f64) / best.misses.max(1) as f64;
        Some((100.0 * share, best, least))
    });
    let (avoidable, best, least) = gaps.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let size = units::capacity(best.capacity);
    let [best, least_ratio] = [best, least].map(|row| 100.0 * row.leading_ratio());
    let start = format!(
        "A better policy could gain most at {size}, where the best policy misses {best:.2}%"
    );
    Some(match least.capacity.is_bytes() {
        _ if avoidable <= 0.0 => "No other policy could do better: at every size, the best one here misses as little as the optimum.".to_owned(),
        false => format!(
            "{start} and the optimum {least_ratio:.2}%. The optimum knows all future requests, \
             so no real policy can avoid more than {avoidable:.0}% of those misses."
        ),
        true => format!(
            "{start} and none can go below {least_ratio:.2}%. \
             So at most {avoidable:.0}% of those misses could be avoided."
        ),
    })
}
