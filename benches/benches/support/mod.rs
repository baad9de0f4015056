//! What the benchmarks of the trace reader share.

use std::time::Duration;

use criterion::Criterion;
use rand::{Rng, SeedableRng};
use rand_distr::Zipf;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Runs the benchmarks inside a pool of one thread, so that each figure is for one core.
pub fn on_one_core(benchmarks: fn(&mut Criterion)) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread starts");
    pool.install(|| {
        let mut criterion = Criterion::default()
            .sample_size(10)
            .warm_up_time(Duration::from_millis(300))
            .measurement_time(Duration::from_secs(2))
            .configure_from_args();
        benchmarks(&mut criterion);
        criterion.final_summary();
    });
}

/// Seeded Zipf ranks from 1 to `keys`.
pub fn zipf_ranks(requests: usize, keys: u64) -> Vec<u64> {
    let ranks = Zipf::new(keys as f64, 1.0).expect("the parameters are in range");
    let rng = Xoshiro256PlusPlus::seed_from_u64(1);
    rng.sample_iter(ranks).take(requests).map(|rank| rank as u64).collect()
}

/// Spreads ranks over 64 bits, like the hashed keys of published traces.
pub fn scattered(rank: u64) -> u64 {
    rank.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
