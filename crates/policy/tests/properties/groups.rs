//! Each member of a group answers every request as its own simulation does.

use missmark_policy::{Capacity, Recipe, Setup};
use rand::Rng;

use crate::recipes::{plain, varied};
use crate::replay::{run, setup};
use crate::traces::{PATTERNS, Sizes, Trace, seeded};

fn assert_groups_agree(trace: &Trace, seed: u64, most_members: usize) {
    let (mut rng, any) = (seeded(seed), Capacity::Objects(1));
    let recipes: Vec<Recipe> = [plain(any), varied(any, &mut rng)].concat();
    for (recipe, grouping) in recipes.iter().filter_map(|it| Some((it, it.grouping(any)?))) {
        let members = rng.random_range(1..=grouping.sharing.most_members().min(most_members));
        let mut size = |_| 1 + (rng.random::<f64>().powi(3) * 1.2 * trace.objects as f64) as u64;
        let mut sizes: Vec<_> = (0..members).map(&mut size).collect();
        sizes.sort_unstable();
        let setups: Vec<Setup> =
            sizes.iter().map(|&it| setup(trace, Capacity::Objects(it), seed)).collect();
        let (mut group, mut answers, mut objects) =
            (recipe.build_group(&setups), vec![0; trace.len()], 0);
        for (ids, answers) in trace.ids.chunks(777).zip(answers.chunks_mut(777)) {
            objects = ids.iter().map(|&id| id as usize + 1).fold(objects, usize::max);
            group.replay(ids, objects, answers);
        }
        for (member, setup) in setups.iter().enumerate() {
            let alone = run(recipe.label(), trace, setup.capacity, seed).hits;
            let differs = |at: &usize| grouping.sharing.is_hit(answers[*at], member) != alone[*at];
            assert_eq!(
                (0..trace.len()).find(differs),
                None,
                "{recipe:?}, member {member} of {sizes:?}, seed {seed}"
            );
        }
    }
}

#[test]
fn on_short_traces() {
    (0..400).for_each(|seed| assert_groups_agree(&Trace::short(&mut seeded(seed)), seed, 255));
}

#[test]
fn on_traces_long_enough_for_renumbering() {
    for (seed, pattern) in (0..).zip(PATTERNS) {
        for objects in [30, 5000] {
            let trace =
                Trace::generate(&mut seeded(seed), pattern, Sizes::Steady, 120_000, objects);
            assert_groups_agree(&trace, seed, 12);
        }
    }
}
