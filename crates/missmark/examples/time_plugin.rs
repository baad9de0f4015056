//! Times a plug-in CLOCK beside the built-in one: `cargo run --release --example time_plugin TRACE`.

use std::collections::VecDeque;
use std::time::Instant;

use missmark::{Policy, Sweep, Trace};

#[derive(Default)]
struct Clock {
    queue: VecDeque<u32>,
    is_hit: Vec<bool>,
}

impl Policy for Clock {
    fn prefetch(&self, id: u32) {
        missmark::prefetch(&self.is_hit, id as usize);
    }

    fn hit(&mut self, id: u32) {
        self.is_hit[id as usize] = true;
    }

    fn evict(&mut self) -> Option<u32> {
        loop {
            let oldest = self.queue.pop_front()?;
            if !std::mem::take(&mut self.is_hit[oldest as usize]) {
                return Some(oldest);
            }
            self.queue.push_back(oldest);
        }
    }

    fn admit(&mut self, id: u32, _size: u64) {
        if id as usize >= self.is_hit.len() {
            self.is_hit.resize(2 * id as usize + 1, false);
        }
        self.queue.push_back(id);
    }
}

fn main() -> Result<(), missmark::Error> {
    const RUNS: usize = 11;
    let trace = std::env::args_os().nth(1).map_or_else(Trace::demo, Trace::file);
    let sweep = Sweep::new().sizes([100_000]);
    let sweeps =
        [sweep.clone().policies(["clock"]), sweep.custom_policy("mine", |_| Clock::default())];
    let mut results = [Vec::new(), Vec::new()];
    for (sweep, at) in sweeps.iter().zip(0..).cycle().take(2 * RUNS) {
        let began = Instant::now();
        let misses = sweep.run(&trace)?[0].misses;
        results[at].push((began.elapsed(), misses));
    }
    let [built_in, own] = results.map(|mut runs| *runs.select_nth_unstable(RUNS / 2).1);
    assert_eq!(built_in.1, own.1, "the two count differently");
    println!(
        "built-in {:.3?}, plug-in {:.3?}: {:.2}×",
        built_in.0,
        own.0,
        own.0.div_duration_f64(built_in.0)
    );
    Ok(())
}
