//! The best way to deal a cache's room out among the groups.

use missmark_replay::Part;

use super::{GroupRow, Share};
use crate::curve::target::is_lru;
use crate::sweep::{Evaluation, Method};
use crate::{Capacity, Error, Row};

/// On a trace of more requests, a policy without a one-pass curve is tried at fewer sizes.
const SHORT_TRACE: u64 = 1 << 20;

/// A size is dealt out in steps of a hundredth. Returns the step, and how many there are.
fn steps(capacity: Capacity) -> (u64, u64) {
    let step = (capacity.amount() / 100).max(1);
    (step, capacity.amount() / step)
}

/// The numbers of steps to try, up to `most`. Coarse ones are about a fifth apart.
fn tried(most: u64, is_coarse: bool) -> impl Iterator<Item = u64> {
    let next = move |&count: &u64| {
        (count < most).then(|| most.min(count + if is_coarse { (count / 5).max(1) } else { 1 }))
    };
    std::iter::successors(Some(1), next)
}

fn loss(share: &Share) -> f64 {
    share.missed_cost.unwrap_or(share.misses as f64)
}

fn nothing(group: &GroupRow) -> Share {
    let (misses, missed_bytes) = (group.requests, group.bytes);
    Share { allotted: 0, misses, missed_bytes, missed_cost: group.costs.map(|it| it.all) }
}

/// Gives each group of these rows its share. `parts` are by the groups' numbers.
pub fn deal(
    evaluation: &mut Evaluation,
    parts: Vec<Part>,
    mut rows: Vec<(&Method, &mut Row)>,
) -> Result<(), Error> {
    let is_long = evaluation.session.summary().tally.requests > SHORT_TRACE;
    let is_server = evaluation.session.summary().workload.server().is_some();
    // For each row and each of its groups, the shares that save more than any smaller one.
    let mut offers: Vec<Vec<_>> = rows
        .iter()
        .map(|(_, row)| row.groups.iter().map(|it| vec![nothing(it)]).collect())
        .collect();
    evaluation.session.name_replays("splitting".to_owned());
    for (number, part) in parts.into_iter().enumerate() {
        let largest = part.largest.max(1);
        evaluation.within(part, |evaluation| {
            let (objects, mut jobs, mut owners) = (evaluation.totals().objects, vec![], vec![]);
            for (at, (method, row)) in rows.iter().enumerate() {
                let place = row.groups.binary_search_by_key(&number, |it| it.number).ok();
                let Some(place) = place.filter(|&it| row.groups[it].requests > 0) else { continue };
                let ((step, count), in_bytes) = (steps(row.capacity), row.capacity.is_bytes());
                let whole = objects.saturating_mul(if in_bytes { largest } else { 1 });
                let most = if is_server { count } else { count.min(whole.div_ceil(step)) };
                let by_stack =
                    is_lru(method) && evaluation.stack_serves(in_bytes, most as usize)?;
                let method = if by_stack { &Method::LruStack } else { *method };
                for count in tried(most, is_long && !by_stack) {
                    jobs.push((method.clone(), row.capacity.with_amount(count * step)));
                    owners.push((at, place));
                }
            }
            for (found, (at, place)) in evaluation.exact_rows(&jobs)?.into_iter().zip(owners) {
                let Row { capacity, misses, missed_bytes, costs, verdict, .. } = found;
                let missed_cost = costs.map(|it| it.missed);
                let share =
                    Share { allotted: capacity.amount(), misses, missed_bytes, missed_cost };
                let offers: &mut Vec<Share> = &mut offers[at][place];
                offers.extend(
                    offers.last().is_some_and(|it| loss(&share) < loss(it)).then_some(share),
                );
                if verdict.as_ref().is_some_and(|it| !it.agree()) {
                    rows[at].1.verdict = verdict;
                }
            }
            Ok(())
        })?;
    }
    for ((_, row), offers) in rows.into_iter().zip(offers) {
        // Equally good splits are told apart by the groups' names, as their numbers are chance.
        let mut groups: Vec<_> = row.groups.iter_mut().zip(offers).collect();
        groups.sort_by(|a, b| a.0.name.cmp(&b.0.name));
        let offers: Vec<_> = groups.iter().map(|it| &it.1[..]).collect();
        let shares = best(&offers, steps(row.capacity));
        groups.into_iter().zip(shares).for_each(|((group, _), share)| group.share = Some(share));
    }
    Ok(())
}

/// One offer of each group, with the least loss in all, and then the fewest steps. It is a knapsack.
fn best(offers: &[&[Share]], (step, count): (u64, u64)) -> Vec<Share> {
    let width = |share: &Share| (share.allotted / step) as usize;
    // The least loss of the groups so far, for each number of steps that they take together.
    let (mut least, mut choices) = (vec![f64::INFINITY; count as usize + 1], Vec::new());
    least[0] = 0.0;
    for offers in offers {
        let (mut next, mut chosen) = (vec![f64::INFINITY; least.len()], vec![0_u8; least.len()]);
        for (at, share) in offers.iter().enumerate() {
            for spent in width(share)..least.len() {
                let total = least[spent - width(share)] + loss(share);
                if total < next[spent] {
                    (next[spent], chosen[spent]) = (total, at as u8);
                }
            }
        }
        least = next;
        choices.push(chosen);
    }
    let mut spent = (0..least.len()).min_by(|&a, &b| least[a].total_cmp(&least[b])).unwrap_or(0);
    let take = |(offers, chosen): (&&[Share], &Vec<u8>)| {
        let share = offers[usize::from(chosen[spent])];
        spent -= width(&share);
        share
    };
    let mut shares: Vec<_> = offers.iter().zip(&choices).rev().map(take).collect();
    shares.reverse();
    shares
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cliff_is_worth_more_than_the_steps_that_save_most_at_first() {
        let offers = |all: &[(u64, u64)]| {
            Vec::from_iter(all.iter().map(|&(allotted, misses)| Share {
                allotted,
                misses,
                ..Share::default()
            }))
        };
        let (slope, cliff) = (offers(&[(0, 50), (2, 40), (4, 35)]), offers(&[(0, 50), (8, 0)]));
        let allotted = |count| {
            Vec::from_iter(best(&[&slope, &cliff], (2, count)).iter().map(|it| it.allotted))
        };
        assert_eq!([3, 4, 5, 99].map(allotted), [[4, 0], [0, 8], [2, 8], [4, 8]]);
    }
}
