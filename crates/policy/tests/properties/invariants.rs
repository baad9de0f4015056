//! What holds of a run whatever the policy's rule.

use missmark_policy::{Capacity, POLICIES, Recipe, Setup};

use crate::recipes::{plain, varied};
use crate::replay::{Replay, policies_for, run, setup};
use crate::traces::{Pattern, Sizes, Trace, seeded};

fn for_each_case(check: impl Fn(&Recipe, &Trace, Capacity, u64)) {
    for seed in 0..150 {
        let mut rng = seeded(seed);
        let trace = Trace::short(&mut rng);
        for capacity in trace.capacities(&mut rng) {
            for recipe in plain(capacity).iter().chain(&varied(capacity, &mut rng)) {
                check(recipe, &trace, capacity, seed);
            }
        }
    }
}

#[test]
fn the_residents_fit_and_only_they_hit() {
    for_each_case(|recipe, trace, capacity, seed| {
        // An offline policy does not answer `contains`: by objects it never knows its residents.
        if recipe.is_offline() {
            return;
        }
        let case = format!("{} at {capacity:?}, seed {seed}", recipe.label());
        let mut replay = Replay::new(recipe.label(), &setup(trace, capacity, seed), trace);
        // Each resident's id and the size at which it was admitted.
        let mut residents: Vec<(u32, u64)> = Vec::new();
        for (at, &id) in trace.ids.iter().enumerate() {
            let was_resident = residents.iter().any(|&(resident, _)| resident == id);
            replay.batch(at..at + 1);
            assert_eq!(replay.outcome.hits[at], was_resident, "{case}, request {at}");

            if !was_resident {
                residents.push((id, trace.sizes[at].max(1)));
            }
            residents.retain(|&(resident, _)| replay.simulator.contains(resident));
            let held = (0..replay.objects as u32).filter(|&id| replay.simulator.contains(id));
            assert_eq!(held.count(), residents.len(), "{case}, request {at}: an object came back");

            let fits = match capacity {
                Capacity::Objects(most) => residents.len() as u64 <= most,
                Capacity::Bytes(most) => {
                    residents.iter().map(|&(_, size)| size).sum::<u64>() <= most
                }
            };
            assert!(fits, "{case}, request {at}: holds {residents:?}");
        }
    });
}

#[test]
fn batch_boundaries_do_not_matter() {
    for_each_case(|recipe, trace, capacity, seed| {
        let whole = run(recipe.label(), trace, capacity, seed);
        for batch in [1, 7, 64] {
            let mut replay = Replay::new(recipe.label(), &setup(trace, capacity, seed), trace);
            replay.batch(0..0);
            let split = replay.finish(batch);
            assert_eq!(split, whole, "{} at {capacity:?}, seed {seed}, by {batch}", recipe.label());
        }
    });
}

#[test]
fn recording_choices_does_not_change_them() {
    for_each_case(|recipe, trace, capacity, seed| {
        let unrecorded = Setup { record_choices: false, ..setup(trace, capacity, seed) };
        let outcome = Replay::new(recipe.label(), &unrecorded, trace).finish(trace.len());
        let case = format!("{} at {capacity:?}, seed {seed}", recipe.label());
        assert_eq!(outcome.hits, run(recipe.label(), trace, capacity, seed).hits, "{case}");
        assert_eq!(outcome.choices, [], "{case}");
    });
}

#[test]
fn knowing_the_number_of_objects_changes_nothing() {
    for_each_case(|recipe, trace, capacity, seed| {
        let streaming = Setup { objects: 0, ..setup(trace, capacity, seed) };
        let outcome = Replay::new(recipe.label(), &streaming, trace).finish(16);
        let known = run(recipe.label(), trace, capacity, seed);
        assert_eq!(outcome, known, "{} at {capacity:?}, seed {seed}", recipe.label());
    });
}

#[test]
fn a_seed_reproduces_a_run_and_matters_only_to_randomized_policies() {
    let [short, long] = [5000, 150_000].map(|requests| {
        Trace::generate(&mut seeded(0), Pattern::Uniform, Sizes::Steady, requests, 400)
    });
    for capacity in [Capacity::Objects(200), Capacity::Bytes(1500)] {
        for spec in policies_for(capacity) {
            // Its draws choose what it learns from, so they show only after its first training.
            let trace = if spec.name == "3l-cache" { &long } else { &short };
            let [first, again, other] = [1, 1, 2].map(|seed| run(spec.name, trace, capacity, seed));
            assert!(first == again, "{} at {capacity:?}", spec.name);
            // It draws only in a chain of over H_k evictions, which this trace does not have.
            let draws = spec.randomized && spec.name != "predictive-marker";
            assert_eq!(first != other, draws, "{} at {capacity:?}", spec.name);
        }
    }
}

#[test]
fn every_capacity_caches_something() {
    let trace = Trace::new(&[0; 4], vec![1; 4]);
    for spec in POLICIES {
        for objects in 1..=12 {
            let misses = run(spec.name, &trace, Capacity::Objects(objects), 0).misses();
            assert_eq!(misses, 1, "{} at {objects} objects", spec.name);
        }
    }
}
