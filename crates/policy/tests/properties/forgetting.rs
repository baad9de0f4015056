//! A policy that forgets counts the same when ids are given out again as soon as they can be.

use missmark_policy::{Capacity, POLICIES, Recipe, Requests, Setup};

use crate::recipes::{plain, varied};
use crate::replay::run;
use crate::traces::{Trace, seeded};

/// Gives a new key the lowest id that is not marked. `serve` takes a position and an id, and
/// then sets the marks.
fn with_reuse(trace: &Trace, mut serve: impl FnMut(usize, u32, &mut [bool])) -> usize {
    let mut owners: Vec<Option<u32>> = Vec::new();
    for (at, &key) in trace.ids.iter().enumerate() {
        let place = |owner| owners.iter().position(|&it| it == owner);
        let id = place(Some(key)).or(place(None)).unwrap_or(owners.len());
        owners.resize(owners.len().max(id + 1), None);
        owners[id] = Some(key);
        let mut marks = vec![false; owners.len()];
        serve(at, id as u32, &mut marks);
        owners.iter_mut().zip(marks).for_each(|(owner, mark)| *owner = owner.filter(|_| mark));
    }
    owners.len()
}

#[test]
fn reused_ids_change_no_answer() {
    for seed in 0..150 {
        let mut rng = seeded(seed);
        let trace = Trace::short(&mut rng);
        for capacity in trace.capacities(&mut rng) {
            let recipes = [plain(capacity), varied(capacity, &mut rng)].concat();
            for recipe in recipes.iter().filter(|recipe| recipe.forgets()) {
                let mut simulator = recipe.build(&Setup::new(capacity, seed)).unwrap();
                let mut hits = vec![false; trace.len()];
                let ids = with_reuse(&trace, |at, id, marks| {
                    let (sizes, objects) = (&trace.sizes[at..], marks.len());
                    simulator.replay(
                        Requests { ids: &[id], sizes, objects, ..Requests::default() },
                        &mut hits[at..],
                    );
                    simulator.mark_remembered(marks);
                });
                let case = format!("{} at {capacity:?}, seed {seed}", recipe.label());
                assert_eq!(hits, run(recipe.label(), &trace, capacity, seed).hits, "{case}");
                assert!(ids as u64 <= 17 * capacity.amount() + 1, "{case}: it holds {ids} ids");
            }
        }
    }
}

#[test]
fn nor_in_a_group() {
    let capacities = [1, 2, 3, 5, 8, 13].map(Capacity::Objects);
    for recipe in POLICIES.iter().map(Recipe::from).filter(Recipe::forgets) {
        let Some(grouping) = recipe.grouping(capacities[0]) else { continue };
        for seed in 0..100 {
            let trace = Trace::short(&mut seeded(seed));
            let mut group = recipe.build_group(&capacities.map(|it| Setup::new(it, 0)));
            let mut answers = vec![0; trace.len()];
            with_reuse(&trace, |at, id, marks| {
                group.replay(&[id], marks.len(), &mut answers[at..]);
                group.mark_remembered(marks);
            });
            for (member, &capacity) in capacities.iter().enumerate() {
                let hits: Vec<_> =
                    answers.iter().map(|&it| grouping.sharing.is_hit(it, member)).collect();
                assert_eq!(
                    hits,
                    run(recipe.label(), &trace, capacity, 0).hits,
                    "{recipe:?}, seed {seed}"
                );
            }
        }
    }
}
