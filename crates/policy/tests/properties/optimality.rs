//! At equal sizes, Belady is the optimum.

use missmark_model::exhaustive::{fewest_misses, fewest_misses_with_bypass};
use missmark_policy::{Capacity, POLICIES};
use rand::Rng;

use crate::replay::run;
use crate::traces::{Trace, seeded};

#[test]
fn belady_equals_exhaustive_search() {
    for seed in 0..400 {
        let mut rng = seeded(seed);
        let (requests, objects) = (rng.random_range(1..=24), rng.random_range(1..=7));
        let keys: Vec<u64> = (0..requests).map(|_| rng.random_range(0..objects)).collect();
        let trace = Trace::new(&keys, vec![1; requests]);
        for slots in 1..=4 {
            let misses = |name| run(name, &trace, Capacity::Objects(slots as u64), 0).misses();
            let case = format!("{keys:?} in {slots} slots");
            assert_eq!(misses("belady"), fewest_misses(&keys, slots), "{case}");
            assert_eq!(misses("belady-bypass"), fewest_misses_with_bypass(&keys, slots), "{case}");
        }
    }
}

#[test]
fn no_policy_beats_belady() {
    for seed in 0..300 {
        let mut rng = seeded(seed);
        let trace = Trace::short(&mut rng);
        let [capacity, _] = trace.capacities(&mut rng);
        let misses = |name| run(name, &trace, capacity, seed).misses();
        let optimum = misses("belady");
        assert!(misses("belady-bypass") <= optimum, "at {capacity:?}, seed {seed}");
        for spec in POLICIES.iter().filter(|spec| !spec.offline) {
            assert!(misses(spec.name) >= optimum, "{} at {capacity:?}, seed {seed}", spec.name);
        }
    }
}
