//! The fewest possible misses for objects of equal size, found by trying every eviction.
//!
//! Exact, and knows nothing of Belady's rule. The time grows with the number of subsets of the
//! keys, so this is for traces of about ten distinct keys.

use std::collections::{BTreeMap, BTreeSet};

/// The optimum when every missed object must be admitted.
pub fn fewest_misses(keys: &[u64], capacity: usize) -> u64 {
    search(keys, capacity, false)
}

/// The optimum when a missed object may stay out.
pub fn fewest_misses_with_bypass(keys: &[u64], capacity: usize) -> u64 {
    search(keys, capacity, true)
}

type Contents = BTreeSet<u64>;

fn search(keys: &[u64], capacity: usize, may_bypass: bool) -> u64 {
    // The fewest misses with which each content of the cache can be reached.
    let mut reachable = BTreeMap::from([(Contents::new(), 0)]);
    for &key in keys {
        let mut next = BTreeMap::new();
        for (contents, misses) in reachable {
            let misses = misses + u64::from(!contents.contains(&key));
            for outcome in outcomes(contents, key, capacity, may_bypass) {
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
