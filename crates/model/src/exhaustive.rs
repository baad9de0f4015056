//! The fewest possible misses for objects of equal size, found by trying every eviction.
//!
//! Exact, and knows nothing of Belady's rule. The time grows with the number of subsets of the
//! keys, so this is for traces of about ten distinct keys.

use std::collections::{BTreeMap, BTreeSet};

/// The optimum when every missed object must be admitted.
pub fn fewest_misses(keys: &[u64], capacity: usize) -> u64 {
    search(&reads(keys), capacity, false)
}

/// What can happen to a key in a key-value cache.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// It is read, and admitted if it misses.
    Read(u64),
    /// It is admitted, which is no miss.
    Write(u64),
    /// It is removed.
    Remove(u64),
}

/// The fewest missed reads in a key-value cache.
pub fn fewest_missed_reads(steps: &[Step], capacity: usize) -> u64 {
    search(steps, capacity, false)
}

fn reads(keys: &[u64]) -> Vec<Step> {
    keys.iter().copied().map(Step::Read).collect()
}

/// The optimum when a missed object may stay out.
pub fn fewest_misses_with_bypass(keys: &[u64], capacity: usize) -> u64 {
    search(&reads(keys), capacity, true)
}

type Contents = BTreeSet<u64>;

fn search(steps: &[Step], capacity: usize, may_bypass: bool) -> u64 {
    // The fewest misses with which each content of the cache can be reached.
    let mut reachable = BTreeMap::from([(Contents::new(), 0)]);
    for &step in steps {
        let mut next = BTreeMap::new();
        for (contents, misses) in reachable {
            let is_miss = matches!(step, Step::Read(key) if !contents.contains(&key));
            let misses = misses + u64::from(is_miss);
            let outcomes = match step {
                Step::Read(key) | Step::Write(key) => outcomes(contents, key, capacity, may_bypass),
                Step::Remove(key) => vec![&contents - &Contents::from([key])],
            };
            for outcome in outcomes {
                let best = next.entry(outcome).or_insert(misses);
                *best = misses.min(*best);
            }
        }
        reachable = next;
    }
    reachable.into_values().min().expect("every request has an outcome")
}

/// Everything that the cache may hold after a request for `key`.
fn outcomes(mut contents: Contents, key: u64, capacity: usize, may_bypass: bool) -> Vec<Contents> {
    contents.insert(key);
    if contents.len() <= capacity {
        return vec![contents];
    }
    let may_leave = |victim: u64| victim != key || may_bypass || capacity == 0;
    let without = |victim: u64| contents.iter().copied().filter(|&kept| kept != victim).collect();
    contents.iter().copied().filter(|&victim| may_leave(victim)).map(without).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_one_longer_than_the_cache_misses_every_other_time() {
        assert_eq!(fewest_misses(&[1, 2, 3, 1, 2, 3, 1, 2, 3], 2), 6);
    }

    #[test]
    fn bypass_protects_the_only_slot() {
        let keys = [1, 2, 1, 3, 1];
        assert_eq!(fewest_misses(&keys, 1), 5);
        assert_eq!(fewest_misses_with_bypass(&keys, 1), 3);
    }
}
