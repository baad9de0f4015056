//! Every policy in the registry, by objects and by bytes, on a seeded Zipf workload.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput};
use missmark_policy::{Capacity, POLICIES, Recipe, Requests, Setup};
use rand::{Rng, SeedableRng};
use rand_distr::Zipf;
use rand_xoshiro::Xoshiro256PlusPlus;

const REQUESTS: usize = 4_000_000;
const KEYS: usize = 1_000_000;
const CACHED_OBJECTS: u64 = 100_000;
const MEAN_SIZE: u64 = 512;
const BATCH: usize = 1 << 15;

struct Workload {
    ids: Vec<u32>,
    sizes: Vec<u64>,
    next_uses: Vec<u64>,
    objects: usize,
}

/// An object of the workload, from its first request on.
#[derive(Clone, Copy)]
struct Seen {
    id: u32,
    size: u64,
    last_position: usize,
}

impl Workload {
    /// Ids are in order of first appearance, as the readers give them.
    fn zipf() -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let ranks = Zipf::new(KEYS as f64, 1.0).expect("the parameters are in range");
        let mut seen: Vec<Option<Seen>> = vec![None; KEYS + 1];
        let mut workload =
            Self { ids: vec![], sizes: vec![], next_uses: vec![0; REQUESTS], objects: 0 };
        for position in 0..REQUESTS {
            let object = seen[rng.sample(ranks) as usize].get_or_insert_with(|| {
                let id = workload.objects as u32;
                workload.objects += 1;
                Seen { id, size: rng.random_range(1..2 * MEAN_SIZE), last_position: position }
            });
            workload.next_uses[object.last_position] = (position - object.last_position) as u64;
            object.last_position = position;
            workload.ids.push(object.id);
            workload.sizes.push(object.size);
        }
        workload
    }

    /// One whole simulation, from an empty cache.
    fn replay(&self, recipe: &Recipe, capacity: Capacity) {
        let objects = self.objects as u64;
        let setup = Setup { objects, ..Setup::new(capacity, 1) };
        let mut simulator = recipe.build(&setup).expect("the capacity was checked");
        let mut hits = [false; BATCH];
        let columns = self.ids.chunks(BATCH).zip(self.sizes.chunks(BATCH));
        for ((ids, sizes), next_uses) in columns.zip(self.next_uses.chunks(BATCH)) {
            simulator.replay(
                Requests { ids, sizes, next_uses, objects: self.objects, ..Requests::default() },
                &mut hits,
            );
            black_box(&hits);
        }
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    let workload = Workload::zipf();
    for (name, capacity) in [
        ("policies/objects", Capacity::Objects(CACHED_OBJECTS)),
        ("policies/bytes", Capacity::Bytes(CACHED_OBJECTS * MEAN_SIZE)),
    ] {
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(REQUESTS as u64));
        for recipe in POLICIES.iter().map(Recipe::from) {
            if recipe.check(capacity).is_ok() {
                group.bench_function(recipe.label(), |bencher| {
                    bencher.iter(|| workload.replay(&recipe, capacity));
                });
            }
        }
        group.finish();
    }
    criterion.final_summary();
}
