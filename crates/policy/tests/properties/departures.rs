//! A policy tells every object that it evicts, and evicts the same whether it tells or not.

use missmark_policy::{Mode, Requests, Setup};

use crate::recipes::{plain, varied};
use crate::replay::run;
use crate::traces::{Trace, seeded};

#[test]
fn no_victim_goes_untold() {
    for seed in 0..60 {
        let mut rng = seeded(seed);
        let trace = Trace::short(&mut rng);
        let (ids, sizes, objects) = (&trace.ids, &trace.sizes, trace.objects);
        let requests = Requests { ids, sizes, objects, ..Requests::default() };
        for capacity in trace.capacities(&mut rng) {
            let recipes = [plain(capacity), varied(capacity, &mut rng)].concat();
            for recipe in recipes.iter().filter(|it| !it.is_offline()) {
                let setup = Setup {
                    names_victims: true,
                    mode: Mode::Removals,
                    ..Setup::new(capacity, seed)
                };
                let (mut cache, mut hits) =
                    (recipe.build(&setup).unwrap(), vec![false; trace.len()]);
                let case = format!("{} at {capacity:?}, seed {seed}", recipe.label());
                cache.take_departures(&mut Vec::new());
                for at in 0..trace.len() {
                    let (mut before, mut told) = (Vec::new(), Vec::new());
                    cache.residents(0..objects as u32, &mut before);
                    cache.replay(requests.part(at..at + 1), &mut hits[at..]);
                    cache.take_departures(&mut told);
                    assert!(
                        before.iter().all(|id| cache.contains(*id) || told.contains(id)),
                        "{case}"
                    );
                }
                assert!(
                    recipe.is_randomized()
                        || hits == run(recipe.label(), &trace, capacity, seed).hits,
                    "{case}"
                );
            }
        }
    }
}
