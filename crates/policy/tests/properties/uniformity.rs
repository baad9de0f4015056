//! The model accepts any allowed victim, so these tests check that none is favoured.

use missmark_policy::Capacity;

use crate::replay::run;
use crate::traces::Trace;

/// More than one word of a bitset, and not a power of two.
const RESIDENTS: u64 = 70;
const RUNS: u64 = 7000;

/// Pearson's chi-squared test, at five standard deviations above the statistic's mean.
fn assert_uniform(counts: &[u64], case: &str) {
    let expected = counts.iter().sum::<u64>() as f64 / counts.len() as f64;
    let statistic: f64 =
        counts.iter().map(|&count| (count as f64 - expected).powi(2) / expected).sum();
    let freedom = (counts.len() - 1) as f64;
    let bound = freedom + 5.0 * (2.0 * freedom).sqrt();
    assert!(statistic < bound && !counts.contains(&0), "{case}: {counts:?}");
}

/// How often each object is the last victim of `keys`, over many seeds.
fn last_victims(name: &str, capacity: Capacity, keys: &[u64], sizes: Vec<u64>) -> Vec<u64> {
    let trace = Trace::new(keys, sizes);
    let mut counts = vec![0; trace.objects];
    for seed in 0..RUNS {
        counts[*run(name, &trace, capacity, seed).choices.last().unwrap() as usize] += 1;
    }
    counts
}

#[test]
fn random_ignores_recency_and_size() {
    let keys: Vec<_> = (0..RESIDENTS).chain(0..10).chain([RESIDENTS]).collect();
    let size = |key| if key % 2 == 0 { 1 } else { 9 };
    for capacity in [Capacity::Objects(RESIDENTS), Capacity::Bytes((0..RESIDENTS).map(size).sum())]
    {
        let counts =
            last_victims("random", capacity, &keys, keys.iter().copied().map(size).collect());
        assert_uniform(&counts[..RESIDENTS as usize], &format!("{capacity:?}"));
    }
}

#[test]
fn random_marking_picks_evenly_in_the_middle_of_a_phase() {
    // The first newcomer starts a phase, and then ten of the old pages are marked.
    let keys: Vec<_> = (0..=RESIDENTS).chain(0..10).chain([RESIDENTS + 1]).collect();
    let capacity = Capacity::Objects(RESIDENTS);
    let counts = last_victims("random-marking", capacity, &keys, vec![1; keys.len()]);
    assert_uniform(&counts[10..RESIDENTS as usize], "unmarked pages");
}

#[test]
fn random_stays_even_through_a_long_run() {
    let keys: Vec<_> = (0..RESIDENTS + RUNS).collect();
    let trace = Trace::new(&keys, vec![1; keys.len()]);
    let victims = run("random", &trace, Capacity::Objects(RESIDENTS), 0).choices;

    let mut oldest_first: Vec<u32> = (0..RESIDENTS as u32).collect();
    let mut counts = vec![0; oldest_first.len()];
    for (newcomer, victim) in (RESIDENTS as u32..).zip(victims) {
        let place = oldest_first.binary_search(&victim).unwrap();
        counts[place] += 1;
        oldest_first.remove(place);
        oldest_first.push(newcomer);
    }
    assert_uniform(&counts, "victims by age");
}
