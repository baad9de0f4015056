//! Every hit and miss equals the reference model's.

use std::collections::VecDeque;

use missmark_policy::{Capacity, Recipe};

use crate::recipes::{behind_each_filter, plain, varied};
use crate::replay::{model_of, run};
use crate::traces::{PATTERNS, Pattern, SIZES, Sizes, Trace, seeded};

/// Checks each policy with its defaults, and once more with random parameters and admission.
fn assert_all_agree(trace: &Trace, capacity: Capacity, seed: u64) {
    assert_agree(&plain(capacity), trace, capacity, seed);
    assert_agree(&varied(capacity, &mut seeded(seed)), trace, capacity, seed);
}

pub fn assert_agree(recipes: &[Recipe], trace: &Trace, capacity: Capacity, seed: u64) {
    for recipe in recipes {
        let case = format!("{} at {capacity:?}, seed {seed}", recipe.label());
        let outcome = run(recipe.label(), trace, capacity, seed);
        let mut choices = VecDeque::from(outcome.choices);
        let mut model = model_of(recipe, capacity);
        for (at, &hit) in outcome.hits.iter().enumerate() {
            let request = trace.model_request(at);
            let expected = model.access(request, &mut choices);
            assert_eq!(Ok(hit), expected, "{case}, request {at}: {request:?}");
        }
        assert!(choices.is_empty(), "{case}: {} draws too many", choices.len());
    }
}

#[test]
fn on_short_traces() {
    for seed in 0..300 {
        let mut rng = seeded(seed);
        let trace = Trace::short(&mut rng);
        for capacity in trace.capacities(&mut rng) {
            assert_all_agree(&trace, capacity, seed);
        }
    }
}

#[test]
fn behind_every_filter() {
    for seed in 1000..1100 {
        let mut rng = seeded(seed);
        let trace = Trace::short(&mut rng);
        for capacity in trace.capacities(&mut rng) {
            assert_agree(&behind_each_filter(capacity, &mut rng), &trace, capacity, seed);
        }
    }
}

#[test]
fn at_extreme_capacities() {
    for (seed, sizes) in (0..).zip(SIZES) {
        let trace = Trace::generate(&mut seeded(seed), Pattern::Skewed, sizes, 2000, 100);
        for amount in [1, 2, u32::MAX.into(), 1 << 32, (1 << 32) + 1, u64::MAX] {
            assert_all_agree(&trace, Capacity::Objects(amount), seed);
            assert_all_agree(&trace, Capacity::Bytes(amount), seed);
        }
    }
}

#[test]
fn when_sizes_add_up_to_more_than_64_bits() {
    let sizes = vec![u64::MAX, 1, u64::MAX - 1, 1, 1 << 63, 1 << 63, 2, u64::MAX, 0, 1];
    let trace = Trace::new(&[0, 1, 2, 1, 3, 4, 3, 0, 0, 4], sizes);
    assert_all_agree(&trace, Capacity::Bytes(u64::MAX), 0);
    assert_all_agree(&trace, Capacity::Bytes(100), 0);
}

#[test]
fn around_the_word_sizes_of_bitsets() {
    for objects in [63, 64, 65, 127, 128, 129, 4095, 4096, 4097] {
        let mut rng = seeded(objects);
        let trace =
            Trace::generate(&mut rng, Pattern::Uniform, Sizes::Steady, 6 * objects, 2 * objects);
        assert_all_agree(&trace, Capacity::Objects(objects), objects);
    }
}

/// Long enough that the tuned policies must grow, compact and renumber their state.
fn assert_all_agree_at_length(objects: u64, capacity: Capacity, first_seed: u64) {
    for (seed, pattern) in (first_seed..).zip(PATTERNS) {
        let trace = Trace::generate(&mut seeded(seed), pattern, Sizes::Changing, 120_000, objects);
        // The models are slow, so the recipes take turns: each policy meets one pattern with its
        // defaults and another with random parameters.
        let turn = |recipes: Vec<Recipe>, shift: u64| -> Vec<Recipe> {
            let first = (seed + shift) as usize % PATTERNS.len();
            recipes.into_iter().skip(first).step_by(PATTERNS.len()).collect()
        };
        assert_agree(&turn(plain(capacity), 0), &trace, capacity, seed);
        assert_agree(&turn(varied(capacity, &mut seeded(seed)), 2), &trace, capacity, seed);
    }
}

#[test]
fn on_long_traces_of_few_objects() {
    assert_all_agree_at_length(12, Capacity::Objects(7), 0);
}

#[test]
fn on_long_traces_of_few_objects_by_bytes() {
    assert_all_agree_at_length(40, Capacity::Bytes(100), 6);
}

#[test]
fn on_long_traces_of_many_objects() {
    assert_all_agree_at_length(20_000, Capacity::Objects(5000), 12);
}

#[test]
fn on_long_traces_of_many_objects_by_bytes() {
    assert_all_agree_at_length(20_000, Capacity::Bytes(80_000), 18);
}
